"""The loops that step a model through one strip (docs/spec/layers.md, "Steps")."""

from collections.abc import Callable
from typing import Any, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from lecstream.entropy.layer_coder import LayerCoder
from lecstream.profiles.model import Model


@final
class StripEncoder:
    """`drain(count)` takes the bytes of the first `count` layers' coders, and returns how many more
    would fill each layer's chunk. It is slow, so it is called only after a step that fills one.
    """

    def __init__(
        self, model: Model[Any], row_samples: i64, drain: Callable[[int], list[int]]
    ) -> None:
        self.model: Model[LayerCoder] = model
        self.row_samples = row_samples
        self.drain = drain
        self.rooms = vec[i64](drain(0))
        self.step: i64 = 0

    def push(self, coded: Any) -> None:
        """Encode a vec of whole rows. The strip's last row brings the steps that remain with it."""
        # Not a typed argument: mypyc 2.5 never releases a vec that Python passes as one.
        samples: vec[i32] = coded
        model = self.model
        for start in range(i64(0), i64(len(samples)), self.row_samples):
            model.load(self.step, samples, start)
            self._advance()
        while model.rows <= self.step < model.rows + model.lags[-1]:
            self._advance()

    def _advance(self) -> None:
        model = self.model
        due: i64 = 0  # a full layer, and the coarser ones, whose chunks its receipts may close
        for layer, coder in enumerate(model.coders):
            y = self.step - model.lags[layer]
            if 0 <= y < model.rows:
                model.code(layer, y)
            if coder.bytes_ready() >= self.rooms[layer]:
                due = layer + 1
        self.step += 1
        if due:
            self.rooms = vec[i64](self.drain(due))


@final
class StripDecoder:
    """Decodes each layer until its bytes run out, which stops all finer layers too."""

    def __init__(self, model: Model[Any], row_samples: i64, middle: i64) -> None:
        self.model: Model[LayerCoder] = model
        self.row_samples = row_samples
        self.middle = middle  # stands for every sample of a row that has no base layer
        self.step: i64 = 0
        self.running: i64 = len(model.coders)
        self.reached = vec[i64]([0] * self.running)  # the rows that each layer has finished
        self.watcher: Callable[[int, int], None] | None = None  # told of each (layer, row) coded
        for coder in self.model.coders:
            coder.start()

    def pull(self, count: i64) -> tuple[vec[i32], vec[i32]]:
        """Return the next `count` rows, and for each the number of layers that it holds."""
        model = self.model
        samples = vec[i32]([0] * (count * self.row_samples))
        depths = vec[i32]([0] * count)
        done: i64 = 0
        while done < count:
            self._advance()
            y = self.step - 1 - model.lags[-1]
            if y >= 0:
                layers: i64 = 0
                while layers < len(self.reached) and self.reached[layers] > y:
                    layers += 1
                if layers:
                    model.store(y, layers, samples, done * self.row_samples)
                else:
                    for index in range(done * self.row_samples, (done + 1) * self.row_samples):
                        samples[index] = i32(self.middle)
                depths[done] = i32(layers)
                done += 1
        return samples, depths

    def _advance(self) -> None:
        model = self.model
        layer: i64 = 0
        while layer < self.running:
            y = self.step - model.lags[layer]
            if 0 <= y < model.rows:
                model.code(layer, y)
                coder = model.coders[layer]
                if coder.starved or coder.refused:
                    self.running = layer
                else:
                    self.reached[layer] = y + 1
                if self.watcher is not None:
                    self.watcher(layer, y)
            layer += 1
        self.step += 1
