import subprocess

import pytest

from firmware_sim.port.build import BuildError, build
from tests.support import build_tool, needs

CORTEX_M4 = ["-mcpu=cortex-m4", "-mthumb", "-ffreestanding", "-nostdlib", "-Wl,--entry=0"]
RANGE_CODED = ["FAST", "DENSE", "CELIK"]


def without(*parts):
    return [f"-DLEC_WITH_{part}=0" for part in parts]


def output_of(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@needs("arm-none-eabi-gcc")
@pytest.mark.parametrize(
    ("level", "parts"),
    [
        ("-O0", []),
        ("-O2", []),
        ("-Os", ["ENCODER", "FAST"]),
        ("-O1", ["DECODER", "FAST", "CELIK"]),
        ("-O1", ["ENCODER", "DECODER"]),
        ("-Os", ["FAST", "DENSE", "CELIK"]),
    ],
)
def test_any_choice_of_parts_links_without_a_library_and_has_no_variables(level, parts, tmp_path):
    flags = [*CORTEX_M4, level, "-Werror", *without(*parts)]
    program = build(tmp_path / "codec.elf", [], compiler="arm-none-eabi-gcc", flags=flags)
    _, data, bss = output_of("arm-none-eabi-size", program).splitlines()[1].split()[:3]
    assert (data, bss) == ("0", "0")
    symbols = output_of("arm-none-eabi-nm", program).lower()
    assert ("lec_encoder_push" in symbols) == ("ENCODER" not in parts)
    assert ("lec_decoder_pull" in symbols) == ("DECODER" not in parts)
    assert "lec_fast" not in symbols or "FAST" not in parts
    has_models = {"ENCODER", "DECODER"} != set(parts)
    assert ("lec_coder_" in symbols) == (has_models and set(parts) != set(RANGE_CODED))
    picks_profiles = len(set(parts) & set(RANGE_CODED)) in (1, 2)
    assert ("lec_live" in symbols) == (has_models and not picks_profiles)


@needs("cc")
def test_a_profile_that_is_switched_off_is_unsupported(tmp_path):
    tool = build_tool(tmp_path / "lec", flags=["-Werror", *without("FAST", "DENSE")])
    (tmp_path / "in").write_bytes(bytes(2))
    command = [tool, "encode", tmp_path / "in", tmp_path / "out", "width=1", "height=1", "depth=8"]
    codes = [
        subprocess.run([*command, f"profile={name}"], capture_output=True, check=False).returncode
        for name in ("fast", "dense", "celik", "live")
    ]
    assert codes == [77, 77, 0, 77]


def test_a_missing_compiler_is_named_with_its_package(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(BuildError, match="apt install gcc-arm-none-eabi"):
        build_tool(tmp_path / "lec", compiler="arm-none-eabi-gcc")


@needs("cc")
def test_a_failed_build_shows_what_the_compiler_said(tmp_path):
    (tmp_path / "broken.c").write_text("#error no such board\n")
    with pytest.raises(BuildError, match="no such board"):
        build(tmp_path / "lec", [], codec=tmp_path)
