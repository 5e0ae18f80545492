"""The interface between a profile's kernel and the loops that drive it."""

from abc import ABC, abstractmethod
from typing import Generic, TypeVar

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.entropy.layer_coder import LayerCoder

CoderType = TypeVar("CoderType", bound=LayerCoder)


class Model(ABC, Generic[CoderType]):
    """Codes one strip in one direction, with one coder a layer. Rows count from the strip's top.

    Time runs in steps. At step `t` an encoder loads row `t`; then each layer `k`, base first,
    codes row `t - lags[k]`; then a decoder stores row `t - lags[-1]`. Lags never fall from one
    layer to the next. A decoder may be given fewer coders than the stream has layers.
    """

    def __init__(self, rows: i64, coders: list[CoderType], lags: list[int]) -> None:
        self.rows = rows
        self.coders = coders
        self.lags = lags
        self.decoding = coders[0].decoding

    @abstractmethod
    def load(self, y: i64, samples: vec[i32], start: i64) -> None:
        """Take row `y`, which is at `samples[start:]`."""

    @abstractmethod
    def code(self, layer: i64, y: i64) -> None:
        """Code one layer of row `y`. A decoder that meets bad data marks its coder `refused`."""

    @abstractmethod
    def store(self, y: i64, layers: i64, samples: vec[i32], start: i64) -> None:
        """Put row `y`, as its first `layers` layers (one or more) give it, at `samples[start:]`.

        The next layer may have run out of bytes in this row, and made nonsense of it.
        """

    @abstractmethod
    def locate(self, layer: i64, y: i64, place: i64) -> tuple[int, int]:
        """Turn a trace's `place` in `code(layer, y)` into a row and a sample's index in it."""
