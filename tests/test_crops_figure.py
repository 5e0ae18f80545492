"""The script that draws the README's crops still runs, and prints the manual's table."""

import re
import runpy
from pathlib import Path

import pytest
from PIL import Image

DOCS = Path(__file__).parent.parent / "docs"


def figures(text):
    rows = re.findall(r"^\| `(?:fast|live)`, .*", text, re.MULTILINE)
    return [float(number) for row in rows for number in re.findall(r"[-+]?[\d.]+", row)]


def test_the_manual_has_the_figures_and_the_picture_of_its_script(tmp_path, capsys):
    runpy.run_path(str(DOCS / "images/crops.py"))["main"](tmp_path / "crops.png")
    printed = figures(capsys.readouterr().out)
    assert len(printed) == 35
    assert figures((DOCS / "photographs.md").read_text()) == pytest.approx(printed, abs=0.03)
    assert Image.open(tmp_path / "crops.png").size == Image.open(DOCS / "images/crops.png").size
