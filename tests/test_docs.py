"""The manual's examples run as they are written, and its links lead somewhere."""

import io
import os
import re
import subprocess
import sys
import sysconfig
import textwrap
from collections import defaultdict
from contextlib import redirect_stdout
from pathlib import Path

import pytest

import firmware_sim.cli
import lecstream.cli
from firmware_sim.card.filesystem.fatfs_source import find_source
from firmware_sim.port.build import PORT
from firmware_sim.sensor import Sensor
from tests.firmware_sim.harness.plugin_runs import PLUGIN
from tests.formats.helpers import written
from tests.formats.test_tiff import dng
from tests.support import needs, scene

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```", re.DOTALL | re.MULTILINE)
#: An example that starts with a file's name is that file.
NAMED = re.compile(r"(?:#|//) (\w+\.\w+)\n")

#: Installs, real ports and long runs. Those on QEMU have tests of their own.
NOT_RUN = re.compile(
    r"pip install|--(lec-)?port (/dev|COM)|make fuzz|serial --device qemu +(#|--only camera/)"
)
#: Run on one group. The walk-through in conformance.md takes them all.
ON_EVERY_VECTOR = re.compile(r"lecstream vectors (generate|check) my-vectors(?!.*--only)")
#: These fill whole cards, or build the port several times. Other tests run the same commands.
LONG_PAGES = ("porting", "recorder", "simulator")
#: The first has a test of its own, and the second needs image sets.
PAGES_NOT_RUN = ("conformance", "benchmarks")
TOOLS = {
    "porting": ["cc", "arm-none-eabi-gcc"],
    "recorder": ["cc"],
    "serial": ["arm-none-eabi-gcc", "qemu-system-arm"],
    "testing": ["cc", "make", "iverilog"],
}
#: The functions that the C examples take a reader to have.
READERS_C = """
#include <stddef.h>
#include <stdint.h>
int append_to_file(void *files, unsigned layer, const uint8_t *bytes, size_t size);
void truncate_file(void *file, uint64_t size), uart_write(uint8_t byte), board_init(void);
const uint8_t *next_sensor_row(void);
uint8_t uart_read(void);
uint32_t read_cycle_counter(void);
"""


def blocks(page, language):
    found = FENCE.findall(page.read_text())
    return [textwrap.dedent(text) for _, kind, text in found if kind == language]


def marks_of(page):
    tools = needs(*TOOLS.get(page.stem, []))
    return [tools, pytest.mark.long] if page.stem in LONG_PAGES else [tools]


def lay_out_inputs(folder, page):
    """Make the files that the page takes a reader to have."""
    frame = Sensor(256, 192).image(0)
    (folder / "photo.dng").write_bytes(dng(frame, (0, 1, 1, 2), (50717, "I", 1, 4095)))
    for name in ("shots", "raw"):
        (folder / name).mkdir()
        (folder / name / "a.pgm").write_bytes(written("pgm", frame[:64, :64], 12))
    (folder / "dump.raw").write_bytes(scene(972, 1632).tobytes())
    if page.stem == "porting":
        (folder / "frame.raw").write_bytes(frame.astype("<u2").tobytes() * 256)
    for example in blocks(page, "python") + blocks(page, "verilog"):
        if named := NAMED.match(example):
            (folder / named[1]).write_text(example)
    for scenario in blocks(page, "toml"):
        (folder / "mine.toml").write_text(scenario + "[camera]\nshots = 20\n")


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.stem, marks=marks_of(page))
        for page in PAGES
        if page.stem not in PAGES_NOT_RUN and blocks(page, "sh") + blocks(page, "python")
    ],
)
def test_the_examples_run(page, tmp_path):
    lay_out_inputs(tmp_path, page)
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    text = "".join(blocks(page, "sh")).replace("\\\n", "")
    lines = ON_EVERY_VECTOR.sub(r"\g<0> --only core/", text).splitlines()
    commands = [
        ["bash", "-o", "pipefail", "-c", line] for line in lines if not NOT_RUN.search(line)
    ]
    script = "".join(code for code in blocks(page, "python") if not NAMED.match(code))
    commands.append([sys.executable, "-c", script])
    environment = {**os.environ, "PATH": path, "PYTEST_PLUGINS": PLUGIN}
    environment["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    for command in commands:
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, f"{command[-1]}\n{done.stdout}{done.stderr}"
        assert "Traceback" not in done.stderr


def help_of(program, *words):
    with redirect_stdout(io.StringIO()) as text, pytest.raises(SystemExit) as end:
        {"lecstream": lecstream.cli, "firmware-sim": firmware_sim.cli}[program].main([*words, "-h"])
    assert end.value.code == 0, f"there is no command {program} {' '.join(words)}"
    return text.getvalue()


def test_commands_in_prose_and_those_that_are_not_run_have_the_flags_shown():
    call = r"((?:lecstream|firmware-sim) (?:vectors )?[a-z][a-z-]+)([^`|#\n]*)"
    shown = defaultdict(set)
    for page in PAGES:
        for command, rest in re.findall(f"(?m)(?:`|^ *(?=.* --)){call}", page.read_text()):
            shown[command] |= set(re.findall(r"(?<= )--[\w-]+", rest)) - {"--help"}
    assert "--baud" in shown["firmware-sim serial"]
    for command, flags in shown.items():
        assert flags <= set(re.findall(r"--[\w-]+", help_of(*command.split()))), command


@needs("cc")
@pytest.mark.parametrize("page", ["porting", "serial"])
def test_the_c_examples_compile(page):
    folders = [f"-I{folder}" for folder in PORT.iterdir() if folder.is_dir()]
    folders.append(f"-I{find_source(None)}")
    command = ["cc", "-std=c99", "-Wall", "-Werror", "-fsyntax-only", *folders, "-x", "c", "-"]
    source = READERS_C + "".join(blocks(ROOT / "docs" / f"{page}.md", "c"))
    done = subprocess.run(command, input=source, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_a_heading():
    broken = []
    for page in PAGES:
        prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text()))
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert not broken
