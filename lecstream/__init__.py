"""A lossless, streaming image codec whose files can be truncated in place.

The names in `__all__` are the public interface. Submodules are not part of it.
"""

from lecstream.runtime import kernels as kernels  # first: it decides how the others are imported

# isort: split
from lecstream.api import Salvage, decode, encode
from lecstream.container.chunk import Chunk
from lecstream.container.edit import sort, truncate
from lecstream.container.info import Info, Layer, State, inspect
from lecstream.errors import (
    DamageError,
    InputError,
    LecError,
    LimitError,
    SettingsError,
    TruncatedError,
)
from lecstream.fitting.thresholds import fit_thresholds
from lecstream.frame import Limits
from lecstream.streaming.decoder import Decoder
from lecstream.streaming.encoder import Encoder
from lecstream.streaming.settings import max_stream_size, working_memory

__version__ = "1.0.0"

__all__ = [
    "Chunk",
    "DamageError",
    "Decoder",
    "Encoder",
    "Info",
    "InputError",
    "Layer",
    "LecError",
    "LimitError",
    "Limits",
    "Salvage",
    "SettingsError",
    "State",
    "TruncatedError",
    "decode",
    "encode",
    "fit_thresholds",
    "inspect",
    "max_stream_size",
    "sort",
    "truncate",
    "working_memory",
]
