"""The report: one HTML page, with no script and nothing to fetch."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape
from itertools import accumulate

from firmware_sim.card.camera.timing import TimedShot
from firmware_sim.card.report import charts, wording
from firmware_sim.card.report.crops import crops_at_each_cut
from firmware_sim.card.report.summary import MEGABYTE, Summary
from firmware_sim.card.simulation.run import TRUNCATE, CardRun
from lecstream.profiles.live.profile import NAME as LIVE

_MOST_FRAMES = 2000  # in the table; --json has them all
_PROTECTED, _DROPPED = "#e69f00", "#b3261e"
_MEBIBYTE = 1 << 20
_STYLE = """
:root { color-scheme: light dark; font: 15px/1.45 system-ui, sans-serif }
body { max-width: 1040px; margin: 1.5em auto; padding: 0 1em; overflow-wrap: anywhere }
h1 { font-size: 1.5em; margin: 0 0 .3em } h2 { font-size: 1.05em; margin: 1.2em 0 .3em }
p { margin: .5em 0 } small, figcaption { opacity: .75; font-size: .85em }
.verdict { color: #fff; background: #00795a; border-radius: 4px; padding: 0 .4em; font-size: .7em }
.verdict.failed { background: #b3261e } .verdict.estimate { background: #5f6368 }
.charts { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(420px, 100%), 1fr));
  gap: 0 2em }
svg { font-size: 12px } svg text { fill: currentColor } .grid { stroke: #8884 }
.key { margin-right: 1em; white-space: nowrap; font-size: .85em }
.key i { display: inline-block; width: .8em; height: .8em; margin-right: .3em }
.wide { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .2em .6em; text-align: right; border-bottom: 1px solid #8884; white-space: pre }
th:first-child, td:first-child { text-align: left }
.crops { display: grid; grid-template-columns: repeat(auto-fill, minmax(180px, 1fr)); gap: 1em }
figure { margin: 0 } img { width: 100%; image-rendering: pixelated; display: block; margin: 2px 0 }
details { margin: 1.2em 0 } summary { cursor: pointer; font-weight: bold }
"""


def render_report(run: CardRun, summary: Summary) -> bytes:
    title = escape(f"Card simulation: {summary['scenario']}")
    verdict = "passed" if summary["passed"] else "failed"
    if summary["estimate"]:
        verdict = "estimate"
    parts = [
        '<!DOCTYPE html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title><style>{_STYLE}</style>",
        f'<h1>{title} <span class="verdict {verdict}">{verdict}</span></h1>',
        _paragraph(wording.describe_setting(summary)),
        _table(wording.COLUMNS, wording.table_rows(summary)),
        "<p><small>I/O counts the sectors of 512 bytes that were read or written.</small></p>",
        _paragraph([*wording.describe_outcome(summary), *summary["problems"]]),
        _pace(run, summary) if summary["time"] else "",
        _faults(summary["faults"]) if summary["faults"] else "",
        _sections(_card_charts(run, summary)),
        _crops(run),
        _frames(summary["frames"]),
    ]
    # A file's name need not be valid text.
    return "\n".join(parts).encode("utf-8", "replace")


def _paragraph(lines: Iterable[str]) -> str:
    return f"<p>{escape(' '.join(lines))}</p>"


def _table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(str(cell))}</{tag}>' for cell in cells)}</tr>"

    body = "\n".join([line("th", columns), *(line("td", row) for row in rows)])
    return f'<div class="wide"><table>{body}</table></div>'


def _faults(faults: Summary) -> str:
    rows = [(failure["schedule"], failure["problems"][0]) for failure in faults["failures"]]
    failures = _table(("Replay with", "First problem"), rows) if rows else ""
    return f"<h2>Faults</h2>{_paragraph(wording.describe_faults(faults))}{failures}"


def _sections(titled_charts: dict[str, str]) -> str:
    parts = (f"<section><h2>{title}</h2>{svg}</section>" for title, svg in titled_charts.items())
    return f'<div class="charts">{"".join(parts)}</div>'


def _pace(run: CardRun, summary: Summary) -> str:
    timed_shots = {name: s.timeline.timed_shots for name, s in run.strategies.items() if s.timeline}
    key = _key(zip(run.strategies, charts.COLOURS, strict=False))
    queues, losses = {}, {}
    for name, shots in timed_shots.items():
        times = [timed.time for timed in shots]
        queues[name] = [(timed.time, timed.peak_queue / _MEBIBYTE) for timed in shots]
        losses[name] = list(zip(times, accumulate(int(m.dropped) for m in shots), strict=True))
    errors = _errors(timed_shots[TRUNCATE], summary["time"]["fps"])
    plots = {
        "The queue in RAM": charts.lines(queues, "seconds", "MiB") + key,
        "Frames dropped": charts.lines(losses, "seconds", "frames") + key,
        "Each frame's error as it was stored": errors,
    }
    table = _table(wording.TIME_COLUMNS, wording.time_rows(summary))
    return table + _paragraph(wording.describe_pace(summary)) + _sections(plots)


def _errors(timed_shots: list[TimedShot], fps: float) -> str:
    above_all = max((timed.max_error or 0 for timed in timed_shots), default=0) + 1
    bars = []
    for number, (time, _, error, dropped) in enumerate(timed_shots, 1):
        if dropped:
            bars.append(charts.Column(time, above_all, _DROPPED, f"frame {number}: dropped"))
        elif error is not None:
            tip = f"frame {number}: error up to {error}"
            bars.append(charts.Column(time, error, charts.COLOURS[0], tip))
    key = _key([("stored", charts.COLOURS[0]), ("dropped", _DROPPED)])
    return charts.columns(bars, 1 / fps, "seconds", "error bound") + key


def _card_charts(run: CardRun, summary: Summary) -> dict[str, str]:
    strategies = run.strategies.items()
    key = _key(zip(run.strategies, charts.COLOURS, strict=False))
    used = {
        name: [(shot, size / MEGABYTE) for shot, size in enumerate(strategy.used, 1)]
        for name, strategy in strategies
    }
    held = {name: list(enumerate(strategy.held, 1)) for name, strategy in strategies}
    depths = [
        charts.Column(
            frame["number"],
            frame["depth"] or 0,
            _PROTECTED if frame["protected"] else charts.COLOURS[0],
            f"frame {frame['number']}, {frame['source']}: error up to {frame['max_error']}",
        )
        for frame in summary["frames"]
    ]
    bits = "bits, in the highlights" if summary["codec"]["profile"] == LIVE else "bits"
    costs = {name: row["sectors_per_megabyte_freed"] for name, row in summary["strategies"].items()}
    plots = {
        "Card use": charts.lines(used, "shots", "MB") + key,
        "Frames held": charts.lines(held, "shots", "frames") + key,
        "Each frame's remaining depth": charts.columns(depths, 1, "frame", bits)
        + _key([("may be cut", charts.COLOURS[0]), ("protected", _PROTECTED)]),
    }
    if any(costs.values()):
        plots["Sector I/O per megabyte freed"] = charts.bars(costs, "sectors per megabyte freed")
    return plots


def _key(entries: Iterable[tuple[str, str]]) -> str:
    return " ".join(
        f'<span class="key"><i style="background:{colour}"></i>{escape(name)}</span>'
        for name, colour in entries
    )


def _crops(run: CardRun) -> str:
    def image(png: bytes, text: str) -> str:
        return f'<img alt="{text}" src="data:image/png;base64,{b64encode(png).decode()}">'

    figures = "".join(
        f"<figure><figcaption>{wording.in_units(crop.size)}, "
        f"{f'error up to {crop.max_error}' if crop.max_error else 'lossless'}</figcaption>"
        f"{image(crop.picture, 'a crop')}{image(crop.shadows, 'the darkest crop')}</figure>"
        for crop in crops_at_each_cut(run.shots, 1)
    )
    return (
        f"<h2>Frame 1 ({escape(run.shots.name(1))}) at each cut</h2>"
        "<p><small>Below each crop is the frame's darkest part, enlarged and with its contrast "
        "stretched: "
        f'errors show there first.</small></p><div class="crops">{figures}</div>'
    )


def _frames(frames: list[Summary]) -> str:
    rows = [
        (
            frame["files"][0],
            frame["source"],
            f"{frame['size']:,}",
            *(frame[key] for key in ("layers", "depth", "max_error")),
            "-" if frame["measured_error"] is None else frame["measured_error"],
        )
        for frame in frames[:_MOST_FRAMES]
    ]
    table = _table(("File", "Source", "Bytes", "Layers", "Depth", "Bound", "Measured error"), rows)
    which = f"first {len(rows):,} frames" if len(rows) < len(frames) else "frames"
    return f"<details><summary>The {which} on the card</summary>{table}</details>"
