"""Runs independent tasks on whichever scheduler Dask would use, and reports each as it ends."""

import sys
from collections.abc import Callable, Sequence
from typing import Any

from mttdl_fast._extras import require


def run(tasks: Sequence[Any], on_result: Callable[[Any], None]) -> None:
    scheduler = require("dask.base", "cluster").get_scheduler(collections=tasks)
    client = getattr(scheduler, "__self__", None)
    distributed = sys.modules.get("distributed")
    if distributed is not None and isinstance(client, distributed.Client):
        _run_on_cluster(client, tasks, on_result)
    else:
        _run_locally(tasks, on_result)


def _run_locally(tasks: Sequence[Any], on_result: Callable[[Any], None]) -> None:
    keys = {task.key for task in tasks}

    def after_task(key: object, result: object, *_: object) -> None:
        if key in keys:  # A callback also hears of what other threads compute.
            on_result(result)

    with require("dask.callbacks", "cluster").Callback(posttask=after_task):
        require("dask", "cluster").compute(*tasks, optimize_graph=False)


def _run_on_cluster(client: Any, tasks: Sequence[Any], on_result: Callable[[Any], None]) -> None:
    pending = set(client.compute(tasks, optimize_graph=False))
    finished = require("distributed", "cluster").as_completed(pending, loop=client.loop)
    try:
        for batch in finished.batches():
            for result in client.gather(batch):
                on_result(result)
            # The scheduler would run a task again if its worker died with the result still held.
            for future in batch:
                pending.remove(future)
                future.release()
    finally:
        if pending and client.status == "running":
            client.cancel(list(pending))
