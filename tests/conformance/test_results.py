from xml.etree import ElementTree

from hypothesis import given
from hypothesis import strategies as st

from lecstream.conformance.results import Result, Status, junit_xml, printable, succeeded


def results(*statuses):
    return [Result(f"v{number}", "decode", status, "why") for number, status in enumerate(statuses)]


def test_success_needs_a_pass_and_no_failure():
    assert succeeded(results(Status.PASS, Status.UNSUPPORTED))
    assert not succeeded(results(Status.PASS, Status.FAIL))
    assert not succeeded(results(Status.PASS, Status.TIMEOUT))
    assert not succeeded(results(Status.UNSUPPORTED))
    assert not succeeded([])


def test_junit_keeps_the_four_statuses_apart():
    suite = ElementTree.fromstring(junit_xml("s", results(*Status)))[0]
    assert [[child.tag for child in case] for case in suite] == [
        [],
        ["failure"],
        ["skipped"],
        ["error"],
    ]
    assert [suite.get(name) for name in ("tests", "failures", "errors", "skipped")] == list("4111")


def test_junit_shows_a_failure_when_nothing_passed():
    suite = ElementTree.fromstring(junit_xml("s", results(Status.UNSUPPORTED)))[0]
    assert suite.get("failures") == "1"


def test_control_characters_are_spelled_out():
    assert printable("a\x00\x1b[2J\r\ud800\ufffe é<&\n") == "a\\x00\\x1b[2J\\r\\ud800\\ufffe é<&\n"


@given(st.text(st.characters(exclude_categories=())) | st.just("]]></failure><x a='\0'>"))
def test_any_text_stays_text_in_junit(text):
    case = ElementTree.fromstring(junit_xml(text, [Result(text, text, Status.FAIL, text)]))[0][0]
    assert len(case) == 1
    assert (case[0].text or "") == case.get("name") == printable(text)
