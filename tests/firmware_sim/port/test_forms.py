"""The CMake and single-file forms, built as a team would, and checked through the plugin."""

import subprocess

import pytest

from firmware_sim.cli import export_port
from firmware_sim.port.build import WARNINGS
from lecstream.conformance.cases import PORTED
from tests.firmware_sim.harness.plugin_runs import file_for, run_pytest
from tests.support import needs

CORTEX_M4 = "-mcpu=cortex-m4 -mthumb -ffreestanding -nostdlib"
PROJECT = """
cmake_minimum_required(VERSION 3.13)
project(camera C)
set(LEC_WITH_CELIK OFF)
add_subdirectory({port} lec)
if(CMAKE_CROSSCOMPILING)
    add_executable(program {port}/device/board_mps2_an386.c)
    target_link_libraries(program PRIVATE lec_device -T{port}/device/board_mps2_an386.ld gcc)
else()
    add_executable(program {port}/host/tool.c)
    target_link_libraries(program PRIVATE lec)
endif()
"""


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    folder = tmp_path_factory.mktemp("port")
    export_port.command(folder)
    return folder


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout


def with_cmake(port, folder, cross):
    (folder / "CMakeLists.txt").write_text(PROJECT.format(port=port))
    toolchain = [
        *("-DCMAKE_SYSTEM_NAME=Generic", "-DCMAKE_C_COMPILER=arm-none-eabi-gcc"),
        *("-DCMAKE_TRY_COMPILE_TARGET_TYPE=STATIC_LIBRARY", f"-DCMAKE_C_FLAGS={CORTEX_M4}"),
    ]
    run("cmake", "-S", folder, "-B", folder / "build", *(toolchain if cross else []))
    run("cmake", "--build", folder / "build")
    return folder / "build" / "program"


def from_single_file(port, folder, cross):
    device = port / "device"
    if cross:
        command = ["arm-none-eabi-gcc", *CORTEX_M4.split(), *device.glob("lec_*.c")]
        command += [device / "board_mps2_an386.c", "-T", device / "board_mps2_an386.ld"]
    else:
        command = ["cc", port / "host" / "tool.c"]
    command += [*WARNINGS, "-Werror", "-DLEC_WITH_CELIK=0", f"-I{port / 'single'}"]
    run(*command, port / "single" / "lec.c", "-o", folder / "program", *(["-lgcc"] * cross))
    return folder / "program"


@pytest.mark.parametrize(
    "build", [pytest.param(with_cmake, marks=needs("cmake")), from_single_file]
)
@pytest.mark.parametrize(
    "cross",
    [
        pytest.param(False, id="host", marks=needs("cc")),
        pytest.param(True, id="cortex-m4", marks=needs("arm-none-eabi-gcc", "qemu-system-arm")),
    ],
)
def test_the_form_passes_vectors_of_each_profile_that_is_on(port, build, cross, tmp_path):
    program = build(port, tmp_path, cross)
    options = ["--lec-device=qemu", f"--lec-firmware={program}"]
    options = options if cross else [f"--lec-command={program}"]
    source = file_for(f"'core/*-bayer12', {PORTED}")
    code, endings, text = run_pytest(tmp_path, source, *options, "--lec-timeout=120")
    assert code == 0, text
    for profile in PORTED:
        expected = ["skipped"] if profile in ("celik", "live") else []  # see LEC_WITH_LIVE
        assert endings[f"test_port[core/{profile}-bayer12]"] == expected
