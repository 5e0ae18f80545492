"""The report's charts, as inline SVG whose labels are text."""

from collections.abc import Mapping, Sequence
from html import escape
from itertools import chain
from math import floor, log10
from operator import attrgetter, itemgetter
from typing import NamedTuple, TypeVar

#: Told apart with any kind of colour vision. The first is the camera's.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#999999")

_WIDTH, _HEIGHT = 480, 220  # two charts fit side by side on the page
_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 468, 22, 184  # the plotted area
_DASHES = ("", "", "2 4", "7 4")  # so that a line which lies on another still shows
_MOST_TICKS = 5  # more would crowd their labels
_OVERLAP = 0.1  # without it, rounding leaves seams between columns
_LEAST_HEIGHT = 2  # so that a column of 0 differs from none
_BAR_PITCH, _BAR_LEFT, _BAR_RIGHT = 44, 120, 420

_Item = TypeVar("_Item")
Point = tuple[float, float]


class Column(NamedTuple):
    x: float
    value: float
    colour: str
    tip: str


def lines(series: Mapping[str, Sequence[Point]], x_label: str, y_label: str) -> str:
    """Plot each series from the origin."""
    points = [(0.0, 0.0), *chain(*series.values())]
    axes = _ChartAxes(max(x for x, _ in points), max(y for _, y in points))
    marks = []
    for line, colour, dashes in zip(series.values(), COLOURS, _DASHES, strict=False):
        places = (f"{axes.x(x):.1f},{axes.y(y):.1f}" for x, y in [(0, 0), *_thinned(line)])
        marks.append(
            f'<polyline points="{" ".join(places)}" fill="none" stroke="{colour}" '
            f'stroke-width="2" stroke-linejoin="round" stroke-dasharray="{dashes}"/>'
        )
    return _svg(axes.draw(x_label, y_label) + marks, y_label)


def _thinned(line: Sequence[Point]) -> list[Point]:
    """Keep the lowest and the highest of the points that would share a pixel."""
    height = itemgetter(1)
    ends = [{min(group, key=height), max(group, key=height)} for group in _by_pixel(line)]
    return sorted(chain(*ends))


def _by_pixel(items: Sequence[_Item]) -> list[Sequence[_Item]]:
    size = max(-(-len(items) // (_RIGHT - _LEFT)), 1)
    return [items[start : start + size] for start in range(0, len(items), size)]


def columns(bars: Sequence[Column], pitch: float, x_label: str, y_label: str) -> str:
    """Draw columns that stand `pitch` or more apart. Of those in one pixel, the highest shows."""
    x_most = max((bar.x for bar in bars), default=0) + pitch
    axes = _ChartAxes(x_most, max((bar.value for bar in bars), default=0))
    marks = []
    for group in _by_pixel(bars):
        bar = max(group, key=attrgetter("value"))
        left, right = axes.x(max(group[0].x - pitch / 2, 0)), axes.x(group[-1].x + pitch / 2)
        gap = (right - left) / 5 if right - left > 4 else -_OVERLAP  # narrow gaps only flicker
        height = max(_BOTTOM - axes.y(bar.value), _LEAST_HEIGHT)
        marks.append(
            f'<rect x="{left + gap / 2:.2f}" y="{_BOTTOM - height:.1f}" '
            f'width="{max(right - left - gap, 1):.2f}" height="{height:.1f}" fill="{bar.colour}" '
            f'shape-rendering="crispEdges"><title>{escape(bar.tip)}</title></rect>'
        )
    return _svg(axes.draw(x_label, y_label) + marks, y_label)


def bars(values: Mapping[str, float | None], label: str) -> str:
    """Draw a labelled bar for each name, from the left."""
    scale = (_BAR_RIGHT - _BAR_LEFT) / max(1, *(value or 0 for value in values.values()))
    marks = []
    for number, ((name, value), colour) in enumerate(zip(values.items(), COLOURS, strict=False)):
        y, width = _TOP + number * _BAR_PITCH, max(value * scale, 1) if value else 0
        marks += [
            _text(_BAR_LEFT - 8, y + 18, name, "end"),
            f'<rect x="{_BAR_LEFT}" y="{y}" width="{width:.1f}" height="28" fill="{colour}"/>',
            _text(_BAR_LEFT + width + 6, y + 18, f"{value:,.0f}" if value else "freed nothing"),
        ]
    return _svg(marks, label)


class _ChartAxes:
    def __init__(self, x_most: float, y_most: float) -> None:
        self._x_most = x_most or 1
        self._y_step = _round_step(y_most or 1)
        self._y_most = -(-(y_most or 1) // self._y_step) * self._y_step

    def x(self, value: float) -> float:
        return _LEFT + (_RIGHT - _LEFT) * value / self._x_most

    def y(self, value: float) -> float:
        return _BOTTOM - (_BOTTOM - _TOP) * value / self._y_most

    def draw(self, x_label: str, y_label: str) -> list[str]:
        marks = [_text(4, 12, y_label), _text(_RIGHT, _HEIGHT - 4, x_label, "end")]
        for tick in range(round(self._y_most / self._y_step) + 1):
            y = self.y(tick * self._y_step)
            marks.append(f'<path d="M{_LEFT} {y:.1f}H{_RIGHT}" class="grid"/>')
            marks.append(_text(_LEFT - 6, y + 4, _label(tick * self._y_step), "end"))
        x_step = _round_step(self._x_most)
        for tick in range(int(self._x_most / x_step) + 1):
            value = tick * x_step
            marks.append(_text(self.x(value), _BOTTOM + 16, _label(value), "middle"))
        return marks


def _label(value: float) -> str:
    return f"{value:,.10g}"  # enough digits that millions need no exponent


def _round_step(span: float) -> float:
    power = 10.0 ** floor(log10(span / _MOST_TICKS))
    return next(power * factor for factor in (1, 2, 5, 10) if span <= power * factor * _MOST_TICKS)


def _text(x: float, y: float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _svg(marks: list[str], label: str) -> str:
    head = f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{escape(label)}">'
    return head + "".join(marks) + "</svg>"
