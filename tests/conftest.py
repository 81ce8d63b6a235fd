import signal

import hypothesis
import pytest

import engines
import mttdl_fast as mf

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: left out of `make test`, and run by `make slow`")
    # A shell starts a background job with Ctrl-C ignored, and children inherit that. With a handler
    # here, they start with the default.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_addoption(parser):
    parser.addoption(
        "--emulate",
        metavar="AARCH64_BUILD",
        help="run just the tests of each instruction set, on CPUs that qemu-user emulates",
    )
    parser.addoption("--wine", metavar="WINDOWS_BUILD", help="run just those tests, under Wine")


def foreign_engines(config):
    emulated = [*engines.EMULATED_X86, "aarch64"] if config.getoption("emulate") else []
    return emulated + ["windows"] * bool(config.getoption("wine"))


def pytest_collection_modifyitems(config, items):
    if foreign_engines(config):
        items[:] = [item for item in items if "on_engine" in item.fixturenames]


def pytest_generate_tests(metafunc):
    if "on_engine" in metafunc.fixturenames:
        names = foreign_engines(metafunc.config) or mf.build_info()["instruction_sets"]
        metafunc.parametrize("on_engine", names, indirect=True, scope="session")


@pytest.fixture(scope="session")
def on_engine(request, tmp_path_factory):
    """on_engine(function, *args, **kwargs) makes the call under each instruction set in turn."""
    if request.param == "aarch64":
        engine = engines.emulated_aarch64(request.config.getoption("emulate"))
    elif request.param == "windows":
        engine = engines.under_wine(request.config.getoption("wine"))
    elif request.param in engines.EMULATED_X86:
        engine = engines.emulated_x86(request.param, tmp_path_factory.mktemp("qemu"))
    else:
        engine = engines.forced(request.param)
    with engine as call:
        yield call
