"""Import this module, and Pillow opens and saves `.lec` files (docs/inputs.md)."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from lecstream.api import decode, encode
from lecstream.container.edit import require_base
from lecstream.container.header import MAGIC
from lecstream.container.info import Info, describe
from lecstream.container.metadata import Components
from lecstream.container.scan import StreamScan
from lecstream.errors import InputError, LecError
from lecstream.runtime.extras import require
from lecstream.streaming.settings import Settings

if TYPE_CHECKING:
    from PIL import Image, ImageFile
else:
    Image = require("PIL.Image", "files", "the Pillow plugin")
    ImageFile = require("PIL.ImageFile", "files", "the Pillow plugin")

__all__: list[str] = []

_FORMAT = "LEC"
_BYTE_MODES = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}
_SAVED_MODES = ("1", *_BYTE_MODES.values(), "I", "I;16", "I;16B", "I;16L")
_WORD_TYPES = {"1": "?", "I": "=i4", "I;16": "<u2"}
_INFO_FIELDS = ("depth", "maxval", "cfa", "shift", "max_error", "metadata")


class _PillowError(LecError, OSError):
    """Pillow's callers expect an OSError of a bad file."""


@contextmanager
def _as_pillow_errors() -> Iterator[None]:
    try:
        yield
    except LecError as error:
        raise _PillowError(str(error)) from error


def _mode(info: Info) -> str:
    bits = info.depth + info.shift
    if bits <= 8 and not info.signed:
        return "1" if (info.channels, bits) == (1, 1) else _BYTE_MODES[info.channels]
    if info.channels == 1:
        return "I" if info.signed else "I;16"
    kind = f"signed {bits}-bit" if info.signed else f"{bits}-bit"
    raise InputError(
        f"no Pillow mode holds {info.channels} channels of {kind} samples exactly: "
        "use lecstream.decode"
    )


class _LecImageFile(ImageFile.ImageFile):
    format = _FORMAT
    format_description = "lecstream"

    def _open(self) -> None:
        assert self.fp is not None
        with _as_pillow_errors():
            self._scan = StreamScan(self.fp)
            info = describe(self._scan)
            self._mode = _mode(info)
        if components := Components.of(self._scan.header.tags):
            message = f"the channels are {components.description}, so they show false colours"
            warnings.warn(message, stacklevel=2)
        self._size = (info.width, info.height)
        self.info.update({name: getattr(info, name) for name in _INFO_FIELDS})
        self.tile = [ImageFile._Tile(_FORMAT, (0, 0, *self.size), 0, ())]

    def verify(self) -> None:
        """Raise for a stream that is damaged, or cut into its base. Opening checked each chunk."""
        super().verify()
        with _as_pillow_errors():
            require_base(self._scan)


class _LecImageDecoder(ImageFile.PyDecoder):
    _pulls_fd = True

    def decode(self, buffer: Any) -> tuple[int, int]:
        assert self.fd is not None
        with _as_pillow_errors():
            samples = decode(self.fd)
        data = samples.astype(_WORD_TYPES.get(self.mode, "u1"), copy=False).tobytes()
        self.set_as_raw(data, "1;8" if self.mode == "1" else self.mode)
        return -1, 0  # finished, and without error


def _save(image: Image.Image, file: IO[bytes], _: str | bytes) -> None:
    """Keywords of `Image.save` are settings of `encode`."""
    settings: Any = {k: v for k, v in image.encoderinfo.items() if k in Settings.__annotations__}
    with _as_pillow_errors():
        if image.mode not in _SAVED_MODES:
            raise InputError(f"cannot save mode {image.mode}: convert it to RGB, RGBA, L or I;16")
        samples = np.asarray(image)
        if image.mode == "1":
            samples = samples.view(np.uint8) != 0  # Pillow's true is 255
        elif image.mode == "I":
            settings = {"depth": 16, "signed": bool(samples.min() < 0), **settings}
        file.write(encode(samples, **settings))


Image.register_open(_FORMAT, _LecImageFile, lambda start: start.startswith(MAGIC))
Image.register_decoder(_FORMAT, _LecImageDecoder)
Image.register_save(_FORMAT, _save)
Image.register_extension(_FORMAT, ".lec")
