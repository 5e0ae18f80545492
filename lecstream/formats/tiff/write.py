"""Write a plain TIFF file, through tifffile."""

import io
from typing import IO

from lecstream.formats.raster import Raster
from lecstream.formats.tiff.codes import Photometric
from lecstream.formats.tiff.layout import library


def write(file: IO[bytes], raster: Raster) -> None:
    """Unsigned samples are packed at their own depth."""
    tifffile, frame = library("writing TIFF"), raster.frame
    samples = raster.gather().samples
    buffer = io.BytesIO()  # tifffile seeks, and a pipe cannot
    tifffile.imwrite(
        buffer,
        samples[..., 0] if frame.channel_axis else samples,
        photometric=int(Photometric.RGB if frame.channels > 2 else Photometric.MIN_IS_BLACK),
        planarconfig="contig" if frame.channels > 1 else None,
        extrasamples=None if frame.channels % 2 else ["unassalpha"],
        bitspersample=None if frame.signed else frame.bits,
        metadata=None,
    )
    file.write(buffer.getbuffer())
