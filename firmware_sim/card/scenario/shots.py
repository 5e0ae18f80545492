"""What the camera shoots: the sensor's frames or a folder's images, through the row encoder."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import cast

from firmware_sim.card.filesystem.fatfs import HollowBytes
from firmware_sim.card.frames.index import Tag
from firmware_sim.card.scenario.keys import Scenario
from lecstream import Chunk, Encoder, LecError, SettingsError, sort, working_memory
from lecstream.api import frame_of
from lecstream.formats import find_images, read_image
from lecstream.frame import Header
from lecstream.noise.curve import NoiseFit, fit_noise, with_fit
from lecstream.streaming.samples import Samples
from lecstream.streaming.settings import Settings, lacks_curve, plan_rows

_CACHE_BYTES = 64 << 20  # of images, which the checker asks for again and again
_CACHED_SHOTS = 16  # every trial at the same point of a run goes on with the same shots


@dataclass(frozen=True)
class Shot:
    tag: Tag
    header: Header
    chunks: Sequence[Chunk | HollowBytes]  # in the order that the encoder gave them
    working_memory: int
    sizes: tuple[int, ...]  # of each layer
    errors: tuple[int, ...]  # the bound that holds after each

    @property
    def samples(self) -> int:
        return self.header.frame.row_samples * self.header.frame.height

    @property
    def raw_size(self) -> int:
        """Its samples, packed."""
        return -(-self.samples * self.header.frame.depth // 8)

    def depth(self, layers: int) -> int:
        """Count the bits that its first layers hold of every sample."""
        return (self.header.frame.top // self.header.steps[layers - 1]).bit_length()

    def stream(self) -> bytes:
        """Return it in stored order. Its chunks must not be hollow."""
        return sort(b"".join(cast(Sequence[Chunk], self.chunks)))

    def hollow(self, most_chunks: int) -> "Shot":
        """Return the same shot without its bytes. Neighbouring chunks of a layer are merged to
        keep within `most_chunks`, but each layer has at least one.
        """
        run = 1
        if len(self.chunks) > most_chunks:
            run = -(-len(self.chunks) // max(most_chunks // len(self.sizes), 1))
        sizes: Counter[tuple[int, int]] = Counter()
        for place, chunk in enumerate(self.chunks):
            sizes[place // run, chunk.layer] += len(chunk)
        return replace(self, chunks=[HollowBytes(n, layer) for (_, layer), n in sizes.items()])


class Shots:
    """Shots count from 1. A folder's images are used in order, round and round."""

    is_estimate = False
    sample_count = 0  # the frames that an estimate encoded

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._paths = find_images([scenario.images]) if scenario.images else []
        self.image_count = len(self._paths)
        self.warnings: set[str] = set()  # about the images, which are read again and again
        self._fits: dict[int, NoiseFit] = {}
        images = _CACHE_BYTES // self._load(1)[0].nbytes + 1
        self._cached = lru_cache(images)(self._load)
        self.real_shot = lru_cache(min(_CACHED_SHOTS, 2 * images))(self._shoot)

    def shot(self, number: int, layered: bool) -> Shot:
        """An estimate gives a stand-in here, in place of `real_shot`."""
        return self.real_shot(number, layered)

    def path(self, number: int) -> Path | None:
        return self._paths[(number - 1) % len(self._paths)] if self._paths else None

    def name(self, number: int) -> str:
        path = self.path(number)
        return path.name if path else "sensor"

    def truth(self, number: int) -> Samples:
        return self._image(number)[0]

    def settings(self, tag: Tag, layered: bool = True) -> Settings:
        settings = self._image(tag.number)[1].copy()
        settings["metadata"] = tag.pack()
        if not layered:
            settings.update(Settings(planes=0, levels=None))
        return settings

    def encode(self, samples: Samples, settings: Settings) -> list[Chunk]:
        height, width, channels = _dimensions(samples)
        encoder = Encoder(width, height, channels=channels, **settings)
        return [chunk for row in samples for chunk in encoder.push(row)] + encoder.finish()

    def _shoot(self, number: int, layered: bool) -> Shot:
        """Without layers, this is the smallest lossless stream: what the baselines write."""
        tag = Tag(number, self.scenario.protects(number))
        samples, settings = self.truth(number), self.settings(tag, layered)
        height, width, channels = _dimensions(samples)
        try:
            header, _ = plan_rows(width, height, channels, settings)
            memory = working_memory(width, height, channels=channels, decoding=False, **settings)
            chunks = self.encode(samples, settings)
        except LecError as error:
            raise SettingsError(f"{self.name(number)}: {error}") from None
        sizes = [0] * header.layer_count
        for chunk in chunks:
            sizes[chunk.layer] += len(chunk)
        errors = tuple(header.max_error(layer + 1) for layer in range(header.layer_count))
        return Shot(tag, header, chunks, memory, tuple(sizes), errors)

    def _image(self, number: int) -> tuple[Samples, Settings]:
        return self._cached((number - 1) % len(self._paths) + 1 if self._paths else number)

    def _load(self, number: int) -> tuple[Samples, Settings]:
        if not self._paths:
            sensor = self.scenario.sensor
            settings = Settings(depth=sensor.depth, cfa=sensor.cfa)
            return sensor.image(number), settings | self.scenario.coding
        image = read_image(self._paths[number - 1], warn=self.warnings.add)
        settings, given = image.settings, self.scenario.image_settings
        if "depth" in given:
            del settings["maxval"]
        samples = image.samples
        if image.frame.channels == 1:  # it has no axis of its own in the encoder's rows
            samples = samples.reshape(samples.shape[:2])
        settings = settings | given | self.scenario.coding
        return samples, self._with_curve(number, samples, settings)

    def _with_curve(self, number: int, samples: Samples, settings: Settings) -> Settings:
        """Measure each image on its own, since a folder may hold those of several cameras."""
        if not lacks_curve(settings):
            return settings

        def doubt(text: str) -> None:
            self.warnings.add(f"{self.path(number)}: {text} (codec.noise gives the curve instead)")

        try:
            if number not in self._fits:
                self._fits[number] = fit_noise([(samples, frame_of(samples, settings))])
            return with_fit(self._fits[number], settings, doubt)
        except LecError as error:
            raise SettingsError(f"{self.name(number)}: {error}") from None


def _dimensions(samples: Samples) -> tuple[int, int, int]:
    return samples.shape[0], samples.shape[1], samples.shape[2] if samples.ndim > 2 else 1
