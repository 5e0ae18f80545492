"""Run a team's test file under the plugin, in a pytest of its own."""

import os
import subprocess
import sys
from xml.etree import ElementTree

PLUGIN = "firmware_sim.harness.pytest_plugin"


def run_pytest(folder, source, *options):
    """Return the exit code, each case's endings by its name, and what was printed."""
    (folder / "test_port.py").write_text(source)
    report = folder / "report.xml"
    command = [sys.executable, "-m", "pytest", "-p", PLUGIN, "--strict-markers", *options]
    command += [f"--junitxml={report}", f"--basetemp={folder / 'temporary'}", "test_port.py"]
    environment = {**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    endings = {}
    for case in ElementTree.parse(report).iter("testcase"):
        endings.setdefault(case.get("name"), []).extend(child.tag for child in case)
    return done.returncode, endings, done.stdout + done.stderr


def file_for(selection):
    return f"""
import pytest

@pytest.mark.lec_vectors({selection})
def test_port(lec_vector, lec_check):
    lec_check(lec_vector)
"""
