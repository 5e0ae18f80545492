"""The manual's examples run as they are written, and its links lead somewhere."""

import os
import re
import subprocess
import sys
import sysconfig
import textwrap
from pathlib import Path

import pytest

from firmware_sim.sensor import Sensor
from tests.formats.helpers import written
from tests.formats.test_tiff import dng
from tests.support import needs, scene

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```", re.DOTALL | re.MULTILINE)

#: Installs, real ports and long runs. The whole run on QEMU has a test of its own.
NOT_RUN = re.compile(r"pip install|--port (/dev|COM)|tests\.fuzz|serial --device qemu +#")
#: The first has a test of its own, and the second needs image sets.
PAGES_NOT_RUN = ("conformance", "benchmarks")
TOOLS = {"porting": ["cc", "arm-none-eabi-gcc"], "serial": ["arm-none-eabi-gcc", "qemu-system-arm"]}


def blocks(page, language):
    found = FENCE.findall(page.read_text())
    return [textwrap.dedent(text) for _, kind, text in found if kind == language]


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
    for scenario in blocks(page, "toml"):
        (folder / "mine.toml").write_text(scenario + "[camera]\nshots = 20\n")


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.stem, marks=needs(*TOOLS.get(page.stem, [])))
        for page in PAGES
        if page.stem not in PAGES_NOT_RUN and blocks(page, "sh") + blocks(page, "python")
    ],
)
def test_the_examples_run(page, tmp_path):
    lay_out_inputs(tmp_path, page)
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    commands = [
        ["bash", "-o", "pipefail", "-c", line] for line in lines if not NOT_RUN.search(line)
    ]
    commands.append([sys.executable, "-c", "".join(blocks(page, "python"))])
    for command in commands:
        done = subprocess.run(
            command, cwd=tmp_path, env={**os.environ, "PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, f"{command[-1]}\n{done.stdout}{done.stderr}"
        assert "Traceback" not in done.stderr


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
