"""What the camera shoots: the sensor's frames or a folder's images, through the row encoder."""

from dataclasses import dataclass
from functools import lru_cache

from firmware_sim.card.index import Tag
from firmware_sim.card.scenario import Scenario
from lecstream import Chunk, Encoder, LecError, SettingsError, working_memory
from lecstream.formats import find_images, read_image
from lecstream.frame import Header
from lecstream.samples import Samples
from lecstream.settings import Settings, plan_rows

_CACHE_BYTES = 64 << 20  # of images, which the checker asks for again and again
_CACHED_SHOTS = 16  # every trial at the same point of a run goes on with the same shots


@dataclass(frozen=True)
class Shot:
    tag: Tag
    header: Header
    chunks: list[Chunk]  # in the order that the encoder gave them
    working_memory: int

    @property
    def errors(self) -> tuple[int, ...]:
        return tuple(self.header.max_error(k + 1) for k in range(self.header.layer_count))


class Shots:
    """Shots count from 1. A folder's images are used in order, round and round."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._paths = find_images([scenario.images]) if scenario.images else []
        self.image_count = len(self._paths)
        self._cached = lru_cache(_CACHE_BYTES // self._load(1)[0].nbytes + 1)(self._load)
        self.shot = lru_cache(_CACHED_SHOTS)(self._shoot)

    def name(self, number: int) -> str:
        return self._paths[(number - 1) % len(self._paths)].name if self._paths else "sensor"

    def truth(self, number: int) -> Samples:
        return self._image(number)[0]

    def settings(self, tag: Tag, layered: bool = True) -> Settings:
        settings = self._image(tag.number)[1] | self._scenario.coding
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
        tag = Tag(number, self._scenario.protects(number))
        samples, settings = self.truth(number), self.settings(tag, layered)
        height, width, channels = _dimensions(samples)
        try:
            header, _ = plan_rows(width, height, channels, settings)
            memory = working_memory(width, height, channels=channels, decoding=False, **settings)
            return Shot(tag, header, self.encode(samples, settings), memory)
        except LecError as error:
            raise SettingsError(f"{self.name(number)}: {error}") from None

    def _image(self, number: int) -> tuple[Samples, Settings]:
        return self._cached((number - 1) % len(self._paths) + 1 if self._paths else number)

    def _load(self, number: int) -> tuple[Samples, Settings]:
        if not self._paths:
            sensor = self._scenario.sensor
            return sensor.image(number), Settings(depth=sensor.depth, cfa=sensor.cfa)
        image = read_image(self._paths[number - 1])
        settings, given = image.settings, self._scenario.image_settings
        if "depth" in given:
            del settings["maxval"]
        # A single channel has no axis of its own in the encoder's rows.
        samples = image.samples.reshape(image.samples.shape[: 2 + (image.frame.channels > 1)])
        return samples, settings | given


def _dimensions(samples: Samples) -> tuple[int, int, int]:
    return samples.shape[0], samples.shape[1], samples.shape[2] if samples.ndim > 2 else 1
