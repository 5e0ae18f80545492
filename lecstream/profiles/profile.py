"""What the codec asks of a profile, and the answers that level-embedded profiles share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lecstream.entropy.coder import Coder
from lecstream.entropy.layer_coder import LayerCoder
from lecstream.errors import InputError, SettingsError
from lecstream.frame import Frame, Header, check_levels, whole_number
from lecstream.profiles.levels import OPENING_CREDIT, Layout, row_allowance
from lecstream.profiles.model import Model

FLUSH_BYTES = 4

#: The settings that shape layers (`planes`, `levels`, `max_error`, ...), as far as they were given.
Options = Mapping[str, Any]


class Profile(ABC):
    #: The options that the profile understands. Any other is refused.
    options: tuple[str, ...]
    #: The kind of coder that each layer has.
    coder: type[LayerCoder] = Coder

    @abstractmethod
    def plan(self, header: Header, options: Options) -> Header:
        """Return `header` with its layers and parameters filled in."""

    @abstractmethod
    def check(self, header: Header) -> None:
        """Raise InputError for a stream's header that `plan` cannot have made."""

    @abstractmethod
    def model(self, header: Header, strip: int, coders: list[Any], options: Options) -> Model[Any]:
        """Make the model for one strip. A decoder has no options."""

    @abstractmethod
    def max_layer_bytes(self, header: Header, layer: int, rows: int) -> int:
        """Bound the payload of one layer in a strip of `rows` rows."""

    def bytes_counted_twice(self, header: Header, rows: int) -> int:
        """Count what the layers' bounds have in common, where a sample is in only one of them."""
        return 0

    @abstractmethod
    def memory(self, header: Header, decoding: bool) -> int:
        """Count the bytes of rows and tables that the specification says a port needs."""


def layout_of(header: Header) -> Layout:
    frame = header.frame
    levels = [frame.top // header.steps[0] + 1, *reversed(header.levels)][: header.layer_count]
    return Layout(
        frame.width, frame.channels, frame.cfa or "", frame.top, list(header.steps), levels
    )


def level_list(frame: Frame, options: Options) -> tuple[int, ...] | None:
    """Return the levels that `planes` or `levels` asks for, if either was given."""
    if "planes" in options and "levels" in options:
        raise SettingsError("give planes or levels, not both")
    if "levels" in options:
        if isinstance(options["levels"], str) or not np.iterable(options["levels"]):
            raise SettingsError(f"levels must be a list of numbers, not {options['levels']!r}")
        return check_levels(list(options["levels"]), frame.top)
    if "planes" in options:
        name = f"with samples up to {frame.maxval}, planes"
        return (2,) * whole_number(name, options["planes"], 0, frame.top.bit_length() - 1)
    return None


def with_levels(header: Header, levels: tuple[int, ...], options: Options) -> Header:
    """Return `header` with these levels, and only the layers that `max_error` needs."""
    header = replace(header, levels=levels, layer_count=len(levels) + 1)
    return replace(header, layer_count=header.layers_for(_max_error(options)) or header.layer_count)


def _max_error(options: Options) -> int:
    return whole_number("max_error", options.get("max_error", 0), 0)


@dataclass(frozen=True)
class LevelProfile(Profile):
    """A profile whose layers are level steps."""

    kernel: Callable[[Layout, int, list[Coder]], Model[Coder]]
    #: The most coder operations that one sample can take in a given layer.
    operations: Callable[[Layout, int], int]
    #: The bytes of rows and tables, for an encoder or (True) a decoder.
    state_bytes: Callable[[Layout, bool], int]
    options = ("planes", "levels", "max_error")

    def plan(self, header: Header, options: Options) -> Header:
        frame = header.frame
        levels = level_list(frame, options)
        if levels is None and (max_error := _max_error(options)):
            step = min(2 * (max_error >> frame.shift) + 1, frame.top)
            levels = (step,) if step > 1 else ()
        elif levels is None:
            levels = (2,) * min(frame.depth // 3, frame.top.bit_length() - 1)
        return with_levels(header, levels, options)

    def check(self, header: Header) -> None:
        if header.pyramid or header.parameters:
            raise InputError(f"profile {header.profile} has neither a pyramid nor parameters")

    def model(
        self, header: Header, strip: int, coders: list[Coder], options: Options
    ) -> Model[Coder]:
        return self.kernel(layout_of(header), len(header.rows_of(strip)), coders)

    def max_layer_bytes(self, header: Header, layer: int, rows: int) -> int:
        """See docs/spec/layers.md, "Worst-case size". An operation writes at most one word."""
        layout = layout_of(header)
        worst_row = 2 * layout.row_samples * self.operations(layout, layer)
        allowance = row_allowance(layout.row_samples, (layout.levels[layer] - 1).bit_length())
        budgeted = (OPENING_CREDIT + rows * allowance) // 8 + worst_row + 2
        return min(budgeted, rows * worst_row) + FLUSH_BYTES

    def memory(self, header: Header, decoding: bool) -> int:
        return self.state_bytes(layout_of(header), decoding)
