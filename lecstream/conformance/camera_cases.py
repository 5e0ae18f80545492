"""The frames of the group `camera`. `make vectors` runs this, to record the digests of new ones."""

from collections.abc import Iterator
from typing import NamedTuple, Unpack
from zlib import crc32

from lecstream.conformance.camera import (
    CAMERA_FILE,
    STANDARD_FOLDER,
    CameraVector,
    camera_file,
    camera_vectors,
    make_camera_vector,
)
from lecstream.conformance.cases import LIVE, PORTED
from lecstream.conformance.generator import Recipe
from lecstream.streaming.settings import Settings

#: Over 256 rows, and over 1024 samples of each colour, with a short block at each row's end.
_BAND = (2118, 264)


class CameraCase(NamedTuple):
    name: str
    purpose: str
    size: tuple[int, ...]  # width, height, and channels if there are several
    recipe: Recipe
    profiles: tuple[str, ...]
    settings: Settings

    def vector_name(self, profile: str) -> str:
        return f"camera/{profile}-{self.name}"

    def vector(self, profile: str) -> CameraVector:
        width, height, channels = (*self.size, 1)[:3]
        return make_camera_vector(
            self.vector_name(profile),
            self.purpose,
            (width, height, channels),
            self.recipe,
            self.settings | (self._noise() if profile == LIVE else {}) | {"profile": profile},
        )

    def _noise(self) -> Settings:
        """The recipe's own curve, near enough: 14 is a deviation of 1."""
        recipe, settings = self.recipe, self.settings
        minval = -(1 << (settings["depth"] or 0)) // 2 if settings.get("signed") else 0
        gain = (recipe.shot_noise / 14) ** 2
        return {"noise": (minval + recipe.black, recipe.read_noise / 14, gain), "levels": None}


def _case(
    name: str,
    purpose: str,
    recipe: dict[str, int],
    size: tuple[int, ...] = _BAND,
    profiles: tuple[str, ...] = PORTED,
    **settings: Unpack[Settings],
) -> CameraCase:
    seeded = Recipe(crc32(name.encode()), **recipe)
    return CameraCase(name, purpose, size, seeded, profiles, settings)


def camera_cases() -> Iterator[CameraCase]:
    yield from _sensors()
    yield from _other_frames()
    yield from _long_counts()


def _sensors() -> Iterator[CameraCase]:
    recipe = {"black": 64, "exposure": 5, "stops": 8, "read_noise": 3, "shot_noise": 3}
    yield _case("dark", "Shadows, with noise below one count", recipe, depth=10, cfa="BGGR")
    recipe = {"black": 2048, "stops": 9, "read_noise": 70, "shot_noise": 10, "defects": 2}
    yield _case("bright", "Daylight in 14 bits", recipe, depth=14, cfa="RGGB")
    recipe = {"exposure": 255, "stops": 12, "read_noise": 20, "shot_noise": 5, "defects": 30}
    purpose = "Burnt highlights, crushed shadows and stuck samples"
    yield _case("clipped", purpose, recipe, depth=12, cfa="GRBG")
    recipe = {"black": 240, "shot_noise": 8, "gain": 13, "defects": 4}
    yield _case("sparse", "Digital gain, which leaves gaps", recipe, depth=12, cfa="GBRG")
    recipe = {"black": 16, "stops": 5, "patch_bits": 4, "texture": 255, "shot_noise": 2}
    yield _case("textured", "Edges and fine detail everywhere", recipe, depth=10, cfa="RGGB")
    recipe = {"black": 256, "stops": 7, "patch_bits": 8, "read_noise": 24, "defects": 1}
    yield _case("12mp", "A frame of 12 megapixels", recipe, (4000, 3000), depth=12, cfa="RGGB")


def _other_frames() -> Iterator[CameraCase]:
    recipe = {"exposure": 80, "stops": 9, "read_noise": 4, "shot_noise": 2, "defects": 8}
    yield _case("grey", "A monochrome sensor", recipe, (2053, 260), depth=12)
    recipe = {"exposure": 255, "stops": 3, "patch_bits": 5, "texture": 0, "read_noise": 2}
    purpose = "Plain surfaces with next to no noise, in which a model's odds grow large"
    yield _case("clean", purpose, recipe | {"shot_noise": 0}, (1000, 300), depth=10, planes=1)
    recipe = {"exposure": 90, "stops": 4, "patch_bits": 5, "read_noise": 5, "shot_noise": 1}
    yield _case("rgb", "Three channels of 8 bits", recipe, (701, 260, 3), depth=8, planes=3)
    recipe = {"exposure": 100, "stops": 16, "patch_bits": 5, "shot_noise": 30, "defects": 60}
    purpose = "All 16 bits, signed, and in odd levels where a profile has them"
    yield _case("deep", purpose, recipe, (1031, 260), depth=16, signed=True, levels=(3, 2, 20))


def _long_counts() -> Iterator[CameraCase]:
    """Each takes a number beyond what 8 or 16 bits hold."""
    purpose = "More than 256 strips, and more than 65536 chunks"
    settings = Settings(depth=12, cfa="BGGR", planes=2, strip_rows=2, chunk_size=16)
    yield _case("strips", purpose, {}, (2050, 522), **settings)
    yield _case("wide", "More than 65536 columns", {}, (65601, 6), depth=10, cfa="GRBG", planes=2)
    yield _case("tall", "More than 65536 rows", {}, (3, 65601), depth=10, cfa="RGGB", planes=1)
    purpose = "Chunks of the largest size"
    yield _case(
        "large-chunks", purpose, {}, (1024, 260), ("fast", LIVE), depth=12, chunk_size=65535
    )
    wild = {"black": 16, "exposure": 0, "read_noise": 255}
    purpose = "Rows over budget, of more than 65536 samples"
    yield _case("raw-wide", purpose, wild, (65601, 6), ("fast", LIVE), depth=5, planes=0)
    purpose = "Rows over budget, below row 256"
    yield _case("raw-tall", purpose, wild, (40, 600), ("fast", LIVE), depth=5, cfa="RGGB", planes=1)
    purpose = "A short last strip, below row 65536"
    yield _case("tall-strips", purpose, {}, (4, 65601), ("fast",), depth=8, strip_rows=11)
    purpose = "More than 65536 strips"  # the container is the same for all profiles
    yield _case("many-strips", purpose, {}, (1, 65601), ("fast",), depth=8, planes=0, strip_rows=1)
    purpose = "More than 65536 rows of signed samples"
    settings = Settings(depth=10, signed=True, cfa="RGGB", planes=1)
    yield _case("signed-tall", purpose, {}, (3, 65601), (LIVE,), **settings)
    yield from _long_rows(wild)


def _long_rows(wild: dict[str, int]) -> Iterator[CameraCase]:
    purpose = "Lines of more than 65536 signed samples, in three channels"
    settings = Settings(depth=10, signed=True, planes=2)
    yield _case("signed-wide", purpose, {}, (131201, 2, 3), (LIVE,), **settings)
    purpose = "Rows over budget, with more than 65536 noise bits in a line"
    recipe = wild | {"gain": 16}  # no value is top, which would cost a block its noise bits
    yield _case("noise-wide", purpose, recipe, (140001, 4), (LIVE,), depth=5, planes=2)
    purpose = "More than 65536 groups in a line, some of them flat"
    recipe = {"exposure": 255, "stops": 8, "patch_bits": 8}
    yield _case("groups-wide", purpose, recipe, (540_001, 3), (LIVE,), depth=10, planes=2)
    purpose = "The widest row that the default limits allow: 65536 blocks, and as many words"
    yield _case("blocks-wide", purpose, wild, (1 << 20, 3), ("fast",), depth=5, planes=1)
    purpose = "More than 65536 errors in a row, which set the next row's scale"
    recipe = {"black": 2048, "read_noise": 70, "shot_noise": 10}
    yield _case("deep-wide", purpose, recipe, (70001, 2), ("celik",), depth=14, planes=0)


if __name__ == "__main__":
    recorded = {vector.name: vector for vector in camera_vectors()}  # these never change
    made = [
        recorded.get(case.vector_name(profile)) or case.vector(profile)
        for case in camera_cases()
        for profile in case.profiles
    ]
    (STANDARD_FOLDER / CAMERA_FILE).write_bytes(camera_file(made))
