import pytest

from tests.firmware_sim.port.host_tool import BUILDS, Tool
from tests.support import build_tool


@pytest.fixture(scope="session")
def built():
    return {}


@pytest.fixture
def tool(request, built, tmp_path_factory):
    if request.param not in built:
        compiler, flags, runner = BUILDS[request.param]
        folder = tmp_path_factory.mktemp("port")
        program = build_tool(folder / "lec", compiler=compiler, flags=[*flags, "-Werror"])
        built[request.param] = Tool([*runner, program], folder)
    return built[request.param]
