"""Policies choose which frame loses its finest layer when the card is full."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from heapq import heappop, heappush
from importlib import import_module
from pathlib import Path
from runpy import run_path
from traceback import extract_tb
from typing import Any

from firmware_sim.card.frames.index import StoredFrame
from lecstream.errors import SettingsError


@dataclass(frozen=True, kw_only=True)
class Cut:
    """The loss of one frame's finest layer."""

    frame: int  # its number: the first shot is 1
    protected: bool
    layers: int  # before the cut
    size: int  # likewise, in bytes
    error_before: int
    error_after: int
    frees: int  # bytes, in whole clusters; it can be 0

    @classmethod
    def of(cls, frame: StoredFrame, protected: bool, frees: int) -> "Cut":
        return cls(
            frame=frame.tag.number,
            protected=protected,
            layers=frame.layers,
            size=sum(frame.sizes),
            error_before=frame.errors[-1],
            error_after=frame.errors[-2],
            frees=frees,
        )


class Policy(ABC):
    """A camera asks about each cut once, when it becomes possible."""

    def __init__(self, max_error: int) -> None:
        self.max_error = max_error

    def allows(self, cut: Cut) -> bool:
        """When no cut that is left is allowed, the card is full."""
        return not cut.protected and cut.error_after <= self.max_error

    @abstractmethod
    def rank(self, cut: Cut) -> Any:
        """Return a sort key. The lowest goes first, and of equals the oldest frame's."""


class OldestFirst(Policy):
    def rank(self, cut: Cut) -> int:
        return cut.frame


class Evenly(Policy):
    def rank(self, cut: Cut) -> int:
        return cut.error_after


class BestValue(Policy):
    """The most bytes freed for each unit of added error."""

    def rank(self, cut: Cut) -> int:
        return -(cut.frees // (cut.error_after - cut.error_before))


POLICIES: dict[str, type[Policy]] = {"oldest": OldestFirst, "even": Evenly, "value": BestValue}


class CutQueue:
    """The cuts that a policy allows, in its order. A heap, so no step looks at every frame."""

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._name = type(policy).__name__
        self._heap: list[tuple[Any, int, Cut]] = []

    def allows(self, cut: Cut) -> bool:
        with _blaming(self._name):
            return self._policy.allows(cut)

    def rank(self, cut: Cut) -> Any:
        with _blaming(self._name):
            return self._policy.rank(cut)

    def offer(self, cut: Cut) -> None:
        if self.allows(cut):
            with _blaming(self._name):
                heappush(self._heap, (self._policy.rank(cut), cut.frame, cut))

    def take(self) -> Cut | None:
        with _blaming(self._name):
            return heappop(self._heap)[-1] if self._heap else None


def load_policy(name: str, max_error: int, folder: Path) -> Policy:
    """Make a built-in policy, or a plug-in: `file.py:Class` in `folder`, or `module:Class`."""
    if name.lower() in POLICIES:
        return POLICIES[name.lower()](max_error)
    source, _, member = name.rpartition(":")
    if not source:
        raise SettingsError(
            f"policy.name must be {', '.join(POLICIES)} or FILE.py:CLASS, not {name!r}"
        )
    with _blaming(name):
        is_file = source.endswith(".py")
        found = run_path(str(folder / source)) if is_file else vars(import_module(source))
        kind = found.get(member)
        if isinstance(kind, type) and issubclass(kind, Policy):
            return kind(max_error)
    raise SettingsError(f"{source} has no subclass of firmware_sim.card.Policy named {member!r}")


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    """Report a fault in a plug-in as the user's, with its line."""
    try:
        yield
    except Exception as error:
        place = extract_tb(error.__traceback__)[-1]
        ours = place.filename == __file__ or place.filename.startswith("<frozen")
        line = "" if ours else f" ({place.filename}, line {place.lineno})"
        raise SettingsError(f"policy {name}: {type(error).__name__}: {error}{line}") from None
