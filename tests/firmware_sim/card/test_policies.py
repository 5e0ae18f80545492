import pytest

from firmware_sim.card import Cut
from firmware_sim.card.policies import CutQueue, load_policy
from lecstream import SettingsError
from tests.firmware_sim.card.support import bounds, run

NEWEST_FIRST = """
from dataclasses import dataclass
from firmware_sim.card import Policy

@dataclass
class Unused:
    field: "int"

class Newest(Policy):
    def rank(self, cut):
        return -cut.frame
"""


def cut(frame, before, after, frees, protected=False):
    return Cut(
        frame=frame,
        protected=protected,
        layers=3,
        size=9000,
        error_before=before,
        error_after=after,
        frees=frees,
    )


@pytest.mark.parametrize(
    ("name", "order"), [("oldest", [1, 2, 3]), ("even", [2, 3, 1]), ("value", [3, 1, 2])]
)
def test_each_policy_has_its_order_and_none_passes_a_limit(name, order, tmp_path):
    queue = CutQueue(load_policy(name, 8, tmp_path))
    for offer in (
        cut(3, 1, 2, 4096),
        cut(1, 4, 8, 4096),
        cut(2, 0, 1, 512),
        cut(4, 8, 16, 10**6),
        cut(5, 0, 1, 10**6, protected=True),
    ):
        queue.offer(offer)
    assert [taken.frame for taken in iter(queue.take, None)] == order


def test_oldest_thins_few_frames_deeply_and_even_thins_all_alike():
    keys = {"camera.shots": 13, "camera.protect_every": 0}
    oldest, even = (bounds(run(keys | {"policy.name": name}).camera) for name in ("oldest", "even"))
    assert oldest == sorted(oldest, reverse=True)
    assert (oldest[0], oldest[-2]) == (8, 0)
    assert max(even[:-1]) <= 2 * min(even[:-1]) and min(even[:-1]) > 0


def test_a_plug_in_decides_the_order(tmp_path):
    (tmp_path / "mine.py").write_text(NEWEST_FIRST)
    done = run({"camera.shots": 13, "policy.name": f"{tmp_path}/mine.py:Newest"})
    assert done.problems == []
    assert bounds(done.camera)[0] == 0
    assert bounds(done.camera)[-2] == 8


@pytest.mark.parametrize(
    ("source", "name", "words"),
    [
        ("", "newest", "must be oldest, even, value or FILE.py:CLASS"),
        ("", "{}/absent.py:Newest", "absent.py"),
        ("", "no_such_module:Newest", "No module named"),
        ("Newest = 3", "{}/mine.py:Newest", "no subclass"),
        ("def (", "{}/mine.py:Newest", "SyntaxError"),
        (NEWEST_FIRST.replace("rank", "order"), "{}/mine.py:Newest", "abstract"),
        (NEWEST_FIRST.replace("cut.frame", "cut.age"), "{}/mine.py:Newest", r"age.*line 11"),
        (NEWEST_FIRST.replace("-cut.frame", "object()"), "{}/mine.py:Newest", "not supported"),
    ],
)
def test_a_broken_plug_in_is_named(source, name, words, tmp_path):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(SettingsError, match=words):
        run({"policy.name": name.format(tmp_path)})
