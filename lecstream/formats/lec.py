"""A stream, where an image file is expected: it stands for the image that it decodes to."""

from collections.abc import Iterator

from lecstream.container.info import describe
from lecstream.container.recording import PartKind, split
from lecstream.formats.dng.kept import readable_tags
from lecstream.formats.raster import Raster
from lecstream.formats.reader import Reader
from lecstream.streaming.decoder import FrameDecoder


def read(reader: Reader) -> Iterator[Raster]:
    data = reader.rest()
    first = next(split(data))
    decoder = FrameDecoder(data[: first.stop] if first.kind is PartKind.STREAM else data)
    if max_error := describe(decoder.scan).max_error:
        reader.remark(f"the stream is not lossless: its samples are within {max_error}")
    if first.stop < len(data):
        reader.remark(f"{len(data) - first.stop} bytes after its first frame are not read")
    tags = readable_tags(decoder.header.tags, reader.remark)
    yield Raster(decoder.frame, (block.samples for block in decoder.blocks()), tags)
