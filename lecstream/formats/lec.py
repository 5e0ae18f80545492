"""A stream, where an image file is expected: it stands for the image that it decodes to."""

from collections.abc import Iterator

from lecstream.container.info import State, describe
from lecstream.decoder import FrameDecoder
from lecstream.errors import InputError
from lecstream.formats.dng.kept import unpack_tags
from lecstream.formats.raster import Raster
from lecstream.formats.reader import Reader


def read(reader: Reader) -> Iterator[Raster]:
    data = reader.rest()
    decoder = FrameDecoder(data)
    info = describe(decoder.survey)
    if info.max_error:
        reader.remark(f"the stream is not lossless: its samples are within {info.max_error}")
    if info.state is State.COMPLETE and info.size < len(data):
        reader.remark(f"{len(data) - info.size} bytes after its first frame are not read")
    try:
        tags = unpack_tags(decoder.header.tags, reader.remark)
    except InputError as error:
        reader.remark(str(error))
        tags = None
    yield Raster(decoder.frame, (block.samples for block in decoder.blocks()), tags)
