import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor

import hypothesis
import pytest

import mttdl_fast as mf

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(scope="session", params=mf.build_info()["instruction_sets"])
def on_engine(request):
    """on_engine(function, *args, **kwargs) makes the call under each instruction set in turn."""
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, mp_context=spawn) as pool:
        with pytest.MonkeyPatch.context() as patch:
            patch.setitem(os.environ, "MTTDL_ISA", request.param)
            assert pool.submit(mf.build_info).result()["instruction_set"] == request.param
        yield lambda function, /, *args, **kwargs: pool.submit(function, *args, **kwargs).result()
