"""Runs independent tasks on whichever scheduler Dask would use, and reports each as it ends."""

import sys
import uuid
from collections.abc import Callable, Iterable
from typing import Any

from mttdl_fast._calls.extras import require

_Graph = dict[tuple[str, int], tuple[Callable[[], Any]]]
_Listener = Callable[[Any], None]


def run(name: str, tasks: Iterable[Callable[[], Any]], on_result: _Listener) -> None:
    # With the keys of an earlier run, a scheduler might answer from that run's results.
    prefix = f"{name}-{uuid.uuid4().hex}"
    graph = {(prefix, number): (task,) for number, task in enumerate(tasks)}
    get = require("dask.base", "cluster").get_scheduler() or require("dask.threaded", "cluster").get
    client = getattr(get, "__self__", None)
    distributed = sys.modules.get("distributed")
    if distributed is not None and isinstance(client, distributed.Client):
        _run_on_cluster(client, graph, on_result)
    else:
        _run_locally(get, graph, on_result)


def _run_locally(get: Callable[..., Any], graph: _Graph, on_result: _Listener) -> None:
    def after_task(key: object, result: object, *_: object) -> None:
        if key in graph:  # A callback also hears of what other threads compute.
            on_result(result)

    with require("dask.callbacks", "cluster").Callback(posttask=after_task):
        get(graph, list(graph))


def _run_on_cluster(client: Any, graph: _Graph, on_result: _Listener) -> None:
    pending = set(client.get(graph, list(graph), sync=False))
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
