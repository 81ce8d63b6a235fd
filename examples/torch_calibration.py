"""Finds with PyTorch the bursts that would explain the loss rates reported for some layouts."""

import torch

import mttdl_fast as mf

LAYOUTS = {
    "code": ["4+1", "6+2", "17+3", "10+4"],
    "failure_rate": mf.units.afr_to_rate(0.01),
    "repair_rate": 1 / 24,
    "time": 8760,
}
# Made up for the example, from the model itself.
REPORTED = torch.from_numpy(mf.log_loss_probability(**LAYOUTS, burst_share=0.044, burst_size=3.4))


def fitted_bursts() -> tuple[float, float]:
    free = torch.tensor([-4.0, 0.0], dtype=torch.float64, requires_grad=True)
    optimizer = torch.optim.LBFGS([free], max_iter=100, line_search_fn="strong_wolfe")

    def bursts() -> dict[str, torch.Tensor]:
        return {"burst_share": free[0].sigmoid(), "burst_size": 2 + free[1].exp()}

    def misfit() -> torch.Tensor:
        optimizer.zero_grad()
        error = (mf.torch.log_loss_probability(**LAYOUTS, **bursts()) - REPORTED).square().sum()
        error.backward()
        return error

    optimizer.step(misfit)
    share, size = (x.item() for x in bursts().values())
    return share, size


if __name__ == "__main__":
    print("{:.1%} of events are bursts, of {:.1f} disks".format(*fitted_bursts()))
