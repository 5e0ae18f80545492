import pytest

from tests.firmware_sim.harness.plugin_runs import file_for, run_pytest

ONE_VECTOR = file_for("'core/fast-base-only', 'fast'")
OWN_TARGET = """
from firmware_sim import harness

@pytest.fixture(scope="session")
def lec_target():
    with harness.open_command(encoder="cp {input} {output}") as port:
        yield port
"""


def test_each_vector_is_a_case_and_a_wrong_one_leaves_evidence(tmp_path):
    source = file_for("['core/fast-base-only', 'fast-uneven-chunks'], 'fast'") + OWN_TARGET
    code, endings, text = run_pytest(tmp_path, source)
    assert code == 1
    assert endings == {
        "test_port[core/fast-base-only]": ["failure"],
        "test_port[uncommon/fast-uneven-chunks]": ["skipped"],  # it is for decoders
    }
    (evidence,) = tmp_path.glob("temporary/*0/fast-base-only.lec")
    assert str(evidence.parent) in text


def test_a_port_that_declines_everything_does_not_end_green(tmp_path):
    code, endings, text = run_pytest(tmp_path, ONE_VECTOR, "--lec-command=sh -c 'exit 77'")
    assert (code, list(endings.values())) == (1, [["skipped", "error"]])
    assert "nothing passed" in text


def test_without_a_port_it_says_how_to_name_one(tmp_path):
    code, _, text = run_pytest(tmp_path, ONE_VECTOR)
    assert code == 1
    assert "give one of --lec-command" in text


def test_a_filter_that_matches_nothing_is_an_error_and_no_skip(tmp_path):
    code, _, text = run_pytest(tmp_path, file_for("'cor3', 'fast'"), "--lec-device=python")
    assert code == 2
    assert "no vector matches" in text


@pytest.mark.parametrize(("command", "code"), [("sh -c 'exit 77'", 1), ("sh -c 'exit 65'", 0)])
def test_workers_are_judged_together(tmp_path, command, code):
    """One worker has only a skip, and the other a skip or a rightful refusal."""
    source = """
from firmware_sim import harness

(REFUSED, *_) = (v for v in harness.select_vectors("faulty/", "fast") if v.outcome == "damaged")

def test_skip(lec_check):
    lec_check(REFUSED, "encode")

def test_refusal(lec_check):
    lec_check(REFUSED, "decode")
"""
    options = "-p", "xdist.plugin", "--numprocesses=2", f"--lec-command={command}"
    ended, _, text = run_pytest(tmp_path, source, *options)
    assert (ended, "nothing passed" in text) == (code, bool(code))
