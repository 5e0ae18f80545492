"""A team's own copy of the recorder. Each mistake planted in it must fail the check."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from firmware_sim.card.camera import c_process
from firmware_sim.card.power_cuts import campaign
from firmware_sim.port.build import PORT
from tests.firmware_sim.cli.test_card import card  # noqa: F401
from tests.support import needs

pytestmark = needs("cc")

FEW = ["faults.cuts=150", "faults.bit_rot=0", "faults.stale_tails=0", "card.free=32KiB"]
TRY = ["tiny", "--power-cuts", "--sources", "mine", *(f"--set={key}" for key in FEW)]
RECORD = "    record_sector = lec_write_record(r, &r->frame);\n"
CLOSE = "    close_files(r);\n"
LEAKS = "r->state.leaked_clusters++;\n        }"


def plant(name, *changes):
    for folder in ("codec", "recorder"):
        shutil.copytree(PORT / folder, Path("mine", folder))
    path = Path("mine/recorder", name)
    text = path.read_text()
    for old, new in changes:
        assert text.count(old) == 1
        text = text.replace(old, new)
    path.write_text(text)


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("index.c", [("LEC_CALL(r, f_sync(&r->index));", "")], "has no record|still needs repairs"),
        ("blocks.c", [("lec_close(r, &r->layers[layer].file);", "")], "with no fault"),
        ("capture.c", [(RECORD, ""), (CLOSE, RECORD + CLOSE)], "is missing"),
        ("recovery.c", [("lec_mend(r);", "")], "recover|repairs"),
        ("allocation.c", [(LEAKS, "r->workspace[r->workspace_size] = 0; }")], "crashed.*overflow"),
    ],
    ids=["no-sync", "no-close", "index-first", "no-recovery", "crash"],
)
def test_a_planted_mistake_fails(card, name, changes, words):  # noqa: F811
    plant(name, *changes)
    code, _, err = card(*TRY)
    assert code == 1
    assert re.search(words, err)
    if "no fault" not in err:
        failure, replay = err.splitlines()[:2]
        code, _, err = card(*shlex.split(replay.partition("firmware-sim card")[2]))
        assert (code, err.splitlines()[0]) == (1, failure)


@pytest.mark.parametrize(
    ("loop", "words"),
    [("for (;;);", "of CPU time"), ("for (;;) lec_store(r, &r->file_buffer);", "without end")],
    ids=["spins", "writes"],
)
def test_a_hang_is_a_failure_with_its_schedule(card, loop, words, monkeypatch):  # noqa: F811
    monkeypatch.setattr(c_process, "_SECONDS", 1)
    monkeypatch.setattr(c_process, "_SECTORS", 1000)
    monkeypatch.setattr(campaign, "_MOST_FAILURES", 1)
    plant("allocation.c", (LEAKS, loop + "}"))
    code, _, err = card(*TRY)
    assert code == 1
    assert re.search(f"the recorder hung: .*{words}\n.*--sources mine --replay cut:", err)


@pytest.mark.parametrize("keys", [[], ["--set", "camera.fps=10"]], ids=["untimed", "timed"])
def test_a_recorder_that_cannot_mount_a_blank_card_fails_the_check(card, keys):  # noqa: F811
    plant("recovery.c", ("settings->drive > 9", "1"))
    code, _, err = card(*TRY, *keys, "--report", "report.html")
    assert code == 1
    assert "with no fault: the recorder's mount gave LEC_BAD_ARGUMENT" in err


def test_an_unchanged_copy_passes_even_if_it_prints(card):  # noqa: F811
    plant("mend.c", ("    lec_write_free_count(r);", 'int puts(const char *); puts("hello");'))
    assert card(*TRY)[0] == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--sources", "."], "has no recorder/lec_recorder.h"),
        (["--sources", "mine"], "mend.c:"),
        (["--sources", "mine", "--firmware", "python"], "cannot go with"),
        (["--firmware", "c", "--estimate"], "cannot make an estimate"),
        (["--firmware", "c", "--set", "codec.profile=avcibas"], "that the C port has"),
        (["--firmware", "c", "--set", "camera.ram=20KiB"], "camera.ram is 20,480"),
    ],
)
def test_what_cannot_run_says_why(card, arguments, words):  # noqa: F811
    plant("mend.c", ("lec_write_free_count(r);", "no C at all"))
    code, _, err = card("tiny", *arguments)
    assert code > 1
    assert words in err
