"""The flags of `encode` and `decode` that say what camera an image came from."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated

from typer import Option

from lecstream.container.metadata import room_for_tags
from lecstream.errors import InputError, SettingsError
from lecstream.formats.detect import read_camera
from lecstream.formats.dng import adapt, levels
from lecstream.formats.dng.check import crop_fits, misfits
from lecstream.formats.dng.kept import pack_tags, unpack_tags
from lecstream.formats.dng.read import RawDescription
from lecstream.formats.dng.tags import Tags
from lecstream.formats.raster import Raster
from lecstream.formats.reader import Remark
from lecstream.frame import Frame
from lecstream.shell.options import numbers
from lecstream.streaming.decoder import FrameDecoder

BlackLevel = Annotated[
    str | None,
    Option(
        "--black-level",
        metavar="N[,N...]",
        help="DNG: the value of black, or one for each sample of a mosaic's cell or a pixel.",
    ),
]
WhiteLevel = Annotated[
    int | None, Option("--white-level", metavar="N", help="DNG: the value at which samples clip.")
]
Like = Annotated[
    Path | None, Option("--like", metavar="RAW", help="DNG: borrow this raw file's camera tags.")
]
NoTags = Annotated[bool, Option("--no-tags", help="DNG: leave out the input's own camera tags.")]


@dataclass(frozen=True)
class CameraFlags:
    black_level: str | None
    white_level: int | None
    like: Path | None
    no_tags: bool

    @property
    def describe_a_camera(self) -> bool:
        return not (self.black_level is None and self.white_level is None and self.like is None)

    def to_keep(self, raster: Raster, metadata: bytes, remark: Remark) -> bytes:
        """Return the tags for the header of a new stream, beside the user's `metadata`."""
        tags = Tags() if self.no_tags else raster.tags or Tags()
        if self.describe_a_camera:
            tags = self._applied(tags, raster.frame, remark)
        return pack_tags(tags, room_for_tags(metadata), remark)

    def tags_for(self, decoder: FrameDecoder, frame: Frame, remark: Remark) -> Tags:
        """Return the tags for a DNG of what `decoder` gives. `frame` has its depth and shift."""
        whole = decoder.header.frame
        try:
            own = Tags() if self.no_tags or self.like else unpack_tags(decoder.header.tags, remark)
        except InputError as error:
            raise InputError(f"{error}; --no-tags leaves them out") from None
        if own and frame.shift != whole.shift:
            raise SettingsError("--shift would move the samples off their levels: give --no-tags")
        if not own and not self.describe_a_camera and frame.cfa:
            remark("no camera's tags, so colours and black are guesses: see --like, --black-level")
        described = replace(frame, width=whole.width, height=whole.height, cfa=whole.cfa)
        tags = self._applied(own, described, remark)
        if not crop_fits(tags, described):
            remark("the default crop is no part of the image, and is left out")
            tags = tags.without("DefaultCropOrigin", "DefaultCropSize")
        if decoder.reduce:
            tags = adapt.for_preview(tags, remark)
        if len(decoder.rows) < decoder.frame.height:
            tags = adapt.for_rows(tags, decoder.rows, remark)
        return levels.after_cut(tags, frame, decoder)

    def _applied(self, tags: Tags, frame: Frame, remark: Remark) -> Tags:
        if self.like is not None:
            tags = adapt.borrowed(self._other, str(self.like), frame, remark)
        black = (
            () if self.black_level is None else numbers("--black-level", self.black_level, float)
        )
        tags = levels.with_levels(tags, frame, black, self.white_level)
        if self.like is not None and self.white_level is None:
            adapt.check_depth(tags, str(self.like), frame, remark)
        if wrong := ", ".join(misfits(tags, frame)):
            raise InputError(
                f"these camera tags cannot be this image's: {wrong}; --no-tags leaves all out"
            )
        if fault := levels.level_fault(tags, frame):
            if self.describe_a_camera:
                raise SettingsError(fault)
            raise InputError(f"{fault}: give --black-level and --white-level, or --no-tags")
        return tags

    @cached_property
    def _other(self) -> RawDescription:
        assert self.like is not None
        return read_camera(self.like)
