"""An estimate: a few frames are encoded, and every shot takes the sizes of the nearest of them.

The cameras and FatFs run as ever, on chunks that have a size and no bytes.
"""

from bisect import bisect
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

from firmware_sim.card.frames.index import Tag
from firmware_sim.card.scenario.keys import Scenario
from firmware_sim.card.scenario.shots import Shot, Shots

#: As many frames are encoded as have these samples in all, within the limits below.
_SAMPLE_BUDGET = 100_000_000
#: Small frames need many: a cluster more or less is a large share of one.
_FEWEST_FRAMES, _MOST_FRAMES = 4, 64
_MOST_IMAGES = 32  # a folder's images differ far more than the sensor's frames do
#: Each chunk is a call to FatFs. Beyond this many in a camera's run, a layer's chunks are merged.
_CHUNK_BUDGET = 50_000


class EstimatedShots(Shots):
    """Call `encode_samples` before the run."""

    is_estimate = True

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._borders: list[float] = []  # between the shots for which each sample stands
        self._samples: dict[bool, list[Shot]] = {True: [], False: []}  # by `layered`

    def sample_numbers(self, expected_shots: int) -> list[int]:
        """Choose the middle shot of each of some equal parts of the run, or of the folder."""
        if self.image_count:
            span, most = min(self.image_count, self.scenario.shots), _MOST_IMAGES
        else:
            sensor = self.scenario.sensor
            affordable = _SAMPLE_BUDGET // (sensor.width * sensor.height)
            span, most = expected_shots, min(max(affordable, _FEWEST_FRAMES), _MOST_FRAMES)
        parts = min(span, most)
        return [1 + (2 * part + 1) * span // (2 * parts) for part in range(parts)]

    def encode_samples(self, expected_shots: int, advance: Callable[[int], None]) -> None:
        numbers = self.sample_numbers(expected_shots)
        self.sample_count = len(numbers)
        self._borders = [(before + after) / 2 for before, after in pairwise(numbers)]
        for number in numbers:
            for layered, samples in self._samples.items():
                shot = self.real_shot(number, layered)
                samples.append(shot.hollow(_CHUNK_BUDGET // expected_shots))
            advance(1)

    def shot(self, number: int, layered: bool) -> Shot:
        place = (number - 1) % self.image_count + 1 if self.image_count else number
        sample = self._samples[layered][bisect(self._borders, place)]
        return replace(sample, tag=Tag(number, self.scenario.protects(number)))
