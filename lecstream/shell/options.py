"""Options that several subcommands share. Use them as annotations: `planes: Planes = None`."""

from collections.abc import Callable
from typing import Annotated, TypeVar

from typer import Option

from lecstream.errors import SettingsError
from lecstream.frame import DEFAULT_CHUNK_SIZE, MOSAICS
from lecstream.profiles import DEFAULT_PROFILE, PROFILES
from lecstream.streaming.settings import Settings

Number = TypeVar("Number", int, float)

OUTPUT = Option("--output", "-o", metavar="OUT", help="A file, a folder, or - for stdout.")
Output = Annotated[str, OUTPUT]
Force = Annotated[bool, Option("--force", "-f", help="Replace an existing output.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Jobs = Annotated[
    int, Option("--jobs", "-j", metavar="N", min=1, help="Code strips on this many cores.")
]

Profile = Annotated[
    str | None,
    Option("--profile", metavar="P", help=f"{', '.join(PROFILES)}.  [default: {DEFAULT_PROFILE}]"),
]
Planes = Annotated[
    int | None,
    Option(
        "--planes",
        metavar="N",
        help="Bit planes that can be cut off.  [default: depth // 3; live: as the noise allows]",
    ),
]
Levels = Annotated[
    str | None,
    Option("--levels", metavar="L,L,...", help="In place of planes: level steps, finest first."),
]
Depth = Annotated[
    int | None, Option("--depth", metavar="N", help="Significant bits in a sample, 1 to 16.")
]
Cfa = Annotated[
    str | None,
    Option(
        "--cfa", metavar="PATTERN", parser=str.upper, help=f"Bayer mosaic: {', '.join(MOSAICS)}."
    ),
]
StripRows = Annotated[
    int | None, Option("--strip-rows", metavar="N", help="Restart the models every N rows.")
]
ChunkSize = Annotated[
    int | None,
    Option("--chunk-size", metavar="B", help=f"Bytes in a chunk.  [default: {DEFAULT_CHUNK_SIZE}]"),
]

Shift = Annotated[
    int | None, Option(metavar="N", help="Low bits that are always zero (left-justified).")
]
Width = Annotated[int | None, Option(metavar="W", min=1, help="Feed: pixels in a row.")]
Height = Annotated[int | None, Option(metavar="H", min=1, help="Feed: rows in a frame.")]
PixelFormat = Annotated[
    str | None,
    Option(
        "--pixel-format",
        metavar="NAME",
        help="Feed: u8, u16le, u16be, raw10, raw12, raw14, or a V4L2, libcamera or GenICam name.",
    ),
]
Stride = Annotated[
    int | None, Option("--stride", metavar="B", min=1, help="Feed: bytes from row to row.")
]
FrameBytes = Annotated[
    int | None, Option("--frame-bytes", metavar="B", min=1, help="Feed: bytes from frame to frame.")
]


def numbers(flag: str, text: str, kind: Callable[[str], Number]) -> tuple[Number, ...]:
    """Parse a flag's list of numbers, each an `int` or each a `float`."""
    try:
        return tuple(map(kind, text.split(",")))
    except ValueError:
        raise SettingsError(f"{flag} takes numbers with commas between, not {text!r}") from None


def coding_settings(
    profile: str | None = None,
    planes: int | None = None,
    levels: str | None = None,
    strip_rows: int | None = None,
    chunk_size: int | None = None,
) -> Settings:
    """Return these options as keywords for `encode`."""
    return Settings(
        profile=profile,
        planes=planes,
        levels=None if levels is None else numbers("--levels", levels, int),
        strip_rows=strip_rows,
        chunk_size=chunk_size,
    )
