"""What the tests of JAX and PyTorch share."""

import numpy as np

GROUP = {"growth": 0.5, "max_failure_rate": 1e-3, "read_error": 1e-4, "failure_rate": 4e-6}
GROUP |= {"repair_rate": 1 / 24, "disaster_rate": 1e-12, "burst_share": 1e-7, "burst_size": 3.4}
METRICS = ["log_mttdl", "log_loss_probability", "nines"]
LAYOUTS = [{"data": 17, "parity": np.array([2, 3]), "failed": 1}, {"code": ["8+3", "lrc:12,2,2"]}]


def numbers(metric):
    return GROUP | ({} if metric == "log_mttdl" else {"time": 8760.0})
