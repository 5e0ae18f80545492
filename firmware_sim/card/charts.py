"""The report's charts, as inline SVG whose labels are text."""

from collections.abc import Mapping, Sequence
from html import escape
from math import floor, log10

#: Told apart with any kind of colour vision. The first is the camera's.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#999999")

_WIDTH, _HEIGHT = 480, 220
_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 468, 22, 184  # the plotted area
_DASHES = ("", "", "2 4", "7 4")  # so that a line which lies on another still shows
_MOST_TICKS = 5
_BAR_PITCH, _BAR_LEFT, _BAR_RIGHT = 44, 120, 420


def lines(series: Mapping[str, Sequence[float]], x_label: str, y_label: str) -> str:
    """Plot each series against 1, 2, 3 and so on, from the origin."""
    axes = _Axes(max(map(len, series.values())), max(max(values) for values in series.values()))
    marks = []
    for values, colour, dashes in zip(series.values(), COLOURS, _DASHES, strict=False):
        points = " ".join(f"{axes.x(x):.1f},{axes.y(y):.1f}" for x, y in enumerate([0, *values]))
        marks.append(
            f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2.5" '
            f'stroke-dasharray="{dashes}"/>'
        )
    return _svg(axes.draw(x_label, y_label) + marks, y_label)


def columns(bars: Sequence[tuple[float, str, str]], x_label: str, y_label: str) -> str:
    """Draw a column for each value, colour and tooltip."""
    axes = _Axes(len(bars) + 0.5, max((value for value, _, _ in bars), default=0))
    width = axes.x(1) - axes.x(0)
    width *= 0.8 if width > 4 else 1  # gaps between narrow columns would only flicker
    marks = [
        f'<rect x="{axes.x(x) - width / 2:.2f}" y="{axes.y(value):.1f}" width="{width:.2f}" '
        f'height="{_BOTTOM - axes.y(value):.1f}" fill="{colour}" shape-rendering="crispEdges">'
        f"<title>{escape(tip)}</title></rect>"
        for x, (value, colour, tip) in enumerate(bars, 1)
    ]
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


class _Axes:
    def __init__(self, x_most: float, y_most: float) -> None:
        self._x_most = x_most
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
            marks.append(_text(_LEFT - 6, y + 4, f"{tick * self._y_step:,g}", "end"))
        for tick in range(0, int(self._x_most) + 1, max(1, int(_round_step(self._x_most)))):
            marks.append(_text(self.x(tick), _BOTTOM + 16, f"{tick:,}", "middle"))
        return marks


def _round_step(span: float) -> float:
    power = 10.0 ** floor(log10(span / _MOST_TICKS))
    return next(power * factor for factor in (1, 2, 5, 10) if span <= power * factor * _MOST_TICKS)


def _text(x: float, y: float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _svg(marks: list[str], label: str) -> str:
    head = f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{escape(label)}">'
    return head + "".join(marks) + "</svg>"
