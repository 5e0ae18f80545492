"""A scenario: the card, the camera, what it shoots, its policy and its faults."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any, cast

from firmware_sim.card.filesystem.card_format import FILESYSTEMS, choose_format
from firmware_sim.card.filesystem.fatfs_source import FatFsUnavailable, shared_library
from firmware_sim.card.filesystem.geometry import Geometry
from firmware_sim.card.frames.layouts import LAYOUTS
from firmware_sim.card.policies import Policy, load_policy
from firmware_sim.card.scenario import parsers as parse
from firmware_sim.card.scenario.speeds import Speeds
from firmware_sim.sensor import Sensor
from lecstream.errors import LecError, SettingsError
from lecstream.frame import MAX_BITS, MAX_FIELD, MOSAICS
from lecstream.profiles import PROFILES
from lecstream.profiles.live.profile import NAME as LIVE
from lecstream.streaming.settings import Settings, lacks_curve

EXAMPLES = Path(__file__).with_name("examples")
NO_CEILING = MAX_FIELD

_MOST_SHOTS = 1_000_000  # a file's name has seven digits, and trials shoot on
_A_DAY = 86_400  # seconds
_LARGEST_FAT16_CARD = 2 << 30
_REAL_CAMERA_RAM = 64 << 20  # the default with a card larger than that
_FEWEST_EXFAT_CLUSTERS = 32  # with less free, a card's own large clusters would hold no frames
_LAYERED_PROFILES = [name for name, profile in PROFILES.items() if "levels" in profile.options]
#: What a key from the command line replaces, since they cannot go together.
_RIVALS = {
    "codec.levels": ("codec.planes",),
    "codec.planes": ("codec.levels",),
    "codec.noise": ("codec.thresholds",),
    "codec.noise_step": ("codec.thresholds",),
    "codec.thresholds": ("codec.noise", "codec.noise_step"),
}

#: Each key's parser and default. A default of None leaves the choice to what uses the key.
KEYS: dict[str, tuple[parse.Parser, Any]] = {
    "seed": (parse.count(0), 0),
    "estimate": (parse.flag, False),
    "card.capacity": (parse.size, 4 << 20),
    "card.filesystem": (parse.choice(*FILESYSTEMS), None),
    "card.cluster_size": (parse.binary_size, None),
    "card.free": (parse.size, None),
    "card.write_speed": (parse.between(1000, 1e12, parse.bytes_a_second), None),
    "card.small_write": (parse.between(0, 10, parse.seconds), None),
    "card.stall": (parse.between(0, 60, parse.seconds), None),
    "card.stall_every": (parse.between(0.01, _A_DAY, parse.seconds), None),
    "camera.fps": (parse.between(0.000_01, 100_000), None),
    "camera.burst": (parse.count(1), None),
    "camera.pause": (parse.between(0, _A_DAY, parse.seconds), None),
    "camera.encoder_speed": (parse.between(1000, 1e12, parse.rate), None),
    "camera.shots": (parse.count(1, _MOST_SHOTS), 1000),
    "camera.ram": (parse.binary_size, 1 << 20),
    "camera.layout": (parse.choice(*LAYOUTS), "frame"),
    "camera.protect": (parse.list_of(parse.count(1)), ()),
    "camera.protect_every": (parse.count(0), 0),
    "sensor.width": (parse.count(1), 256),
    "sensor.height": (parse.count(1), 192),
    "sensor.depth": (parse.count(1, MAX_BITS), None),
    "sensor.cfa": (parse.choice(*MOSAICS), None),
    "sensor.full_well": (parse.count(1), None),
    "sensor.read_noise": (parse.number, None),
    "images.folder": (parse.text, None),
    "images.depth": (parse.count(1, MAX_BITS), None),
    "images.cfa": (parse.choice(*MOSAICS), None),
    "codec.profile": (parse.choice(*_LAYERED_PROFILES), None),
    "codec.planes": (parse.count(0), None),
    "codec.levels": (parse.list_of(parse.count(2)), None),
    "codec.noise": (parse.list_of(parse.number, 3), None),
    "codec.noise_step": (parse.between(0.01, 100), None),
    "codec.thresholds": (parse.list_of(parse.count(0)), None),
    "codec.chunk_size": (parse.binary_size, None),
    "codec.strip_rows": (parse.count(0), None),
    "policy.name": (parse.text, "oldest"),
    "policy.max_error": (parse.count(0, NO_CEILING), NO_CEILING),
    "faults.cuts": (parse.count(0), None),
    "faults.bit_rot": (parse.count(0), 50),
    "faults.stale_tails": (parse.count(0), 50),
    "faults.shots_after": (parse.count(0, _MOST_SHOTS), 1),
}


@dataclass(frozen=True, kw_only=True)
class Scenario:
    name: str
    seed: int
    geometry: Geometry
    free: int | None
    shots: int
    ram: int
    layout: str
    protect: frozenset[int]
    protect_every: int
    sensor: Sensor
    images: Path | None  # in place of the sensor
    image_settings: Settings
    coding: Settings
    policy_name: str
    policy: Policy
    ceiling: int  # kept apart from the policy, which is not trusted with it
    cuts: int | None = None
    bit_rot: int
    stale_tails: int
    shots_after: int
    speeds: Speeds | None = None  # without them, nothing takes time
    estimate: bool = False
    fatfs: Path | None = None  # the user's own copy of its source
    notes: tuple[str, ...] = ()  # on what could not be as the user would expect

    @property
    def space(self) -> int:
        """About the bytes that are free at the start."""
        return self.free or self.geometry.capacity

    def protects(self, number: int) -> bool:
        every = self.protect_every
        return number in self.protect or (every > 0 and number % every == 0)


def example_names() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.glob("*.toml"))


def find_scenario(name: str) -> Path:
    """Return the file of that name, or else the example."""
    if name in example_names() and not Path(name).is_file():
        return EXAMPLES / f"{name}.toml"
    if not Path(name).suffix and not Path(name).exists():
        raise SettingsError(
            f"{name} is neither a file nor an example ({', '.join(example_names())})"
        )
    return Path(name)


def load_scenario(
    name: str, assignments: Sequence[str] = (), fatfs: Path | None = None
) -> Scenario:
    """Read a scenario, then apply each `KEY=VALUE`. A path is relative to where it was given."""
    path = find_scenario(name)
    try:
        given = _checked(parse.read_values(path.read_bytes()))
        if "images.folder" in given and (idle := [k for k in given if k.startswith("sensor.")]):
            raise SettingsError(f"{idle[0]} has no effect: images.folder replaces the sensor")
    except LecError as error:
        raise type(error)(f"{name}: {error}") from None
    origins = dict.fromkeys(given, path.parent)
    changes = [
        change
        for assignment in assignments
        for change in _checked(parse.read_assignment(assignment)).items()
    ]
    if path == EXAMPLES / "default.toml":
        given = _suited_to(dict(changes), given)
    for key, value in changes:
        for rival in _RIVALS.get(key, ()):
            given.pop(rival, None)
        given[key], origins[key] = value, Path()
    defaults = {key: default for key, (_, default) in KEYS.items()}
    return _build(name, defaults | given, origins, fatfs)


def _suited_to(changes: dict[str, Any], built_in: dict[str, Any]) -> dict[str, Any]:
    """Leave out what the built-in scenario has only for its own small card, or its own profile."""
    kept = dict(built_in)
    if _is_real_card(changes):
        kept = {key: value for key, value in kept.items() if key.startswith("policy.")}
        kept["camera.ram"] = _REAL_CAMERA_RAM
    if changes.get("codec.profile") == LIVE:  # the noise decides how much may be cut
        kept.pop("codec.planes", None)
        kept.pop("policy.max_error", None)
    return kept


def _is_real_card(changes: dict[str, Any]) -> bool:
    """Tell whether `--set` describes a card for which the built-in scenario is far too small."""
    is_part_of_fat32 = "card.free" in changes and changes.get("card.filesystem") == "fat32"
    return changes.get("card.capacity", 0) > _LARGEST_FAT16_CARD and not is_part_of_fat32


def _checked(values: dict[str, Any]) -> dict[str, Any]:
    sections = {key.partition(".")[0] for key in KEYS if "." in key}
    values = {key: value for key, value in values.items() if key not in sections or value != {}}
    for key in values:
        if key not in KEYS:
            name = key.rpartition(".")[2].lower()
            misplaced = [known for known in KEYS if known.rpartition(".")[2] == name]
            close = misplaced or get_close_matches(key.lower(), KEYS, n=1)
            hint = f"did you mean {' or '.join(close)}?" if close else "see docs/simulator.md"
            raise SettingsError(f"there is no key {key!r}: {hint}")
    return {key: KEYS[key][0](key, value) for key, value in values.items()}


def _choose_card(card: dict[str, Any], fatfs: Path | None) -> tuple[Geometry, tuple[str, ...]]:
    """Where exFAT is only the default and cannot serve, the card is FAT32. Return why, too."""
    capacity, cluster_size = card["capacity"], card.get("cluster_size")
    geometry = choose_format(capacity, cluster_size, card.get("filesystem"))
    if geometry.filesystem != "exfat" or "filesystem" in card:
        return geometry, ()
    if card.get("free", capacity) < _FEWEST_EXFAT_CLUSTERS * geometry.cluster_size:
        reason = "card.free is too little for its clusters"
    else:
        try:
            shared_library(fatfs)
        except FatFsUnavailable as error:
            reason = str(error)
        else:
            return geometry, ()
    try:
        fat32 = choose_format(capacity, cluster_size, "fat32")
    except SettingsError:
        return geometry, ()
    return fat32, (f"such a card is sold as exFAT, but this one is FAT32: {reason}",)


def _take_speeds(
    card: dict[str, Any], camera: dict[str, Any]
) -> tuple[Speeds | None, tuple[str, ...]]:
    """Take the keys about time out of their sections. Return a note if they have no effect."""
    names = {field.name for field in fields(Speeds)}
    given, keys = {}, []
    for title, section in (("card", card), ("camera", camera)):
        for name in [name for name in section if name in names]:
            given[name] = section.pop(name)
            keys.append(f"{title}.{name}")
    if "fps" not in given:
        return None, tuple(f"{key} has no effect without camera.fps" for key in keys)
    if "pause" in given and "burst" not in given:
        raise SettingsError("camera.pause needs camera.burst, the shots between two pauses")
    return Speeds(**given), ()


def _make_sensor(seed: int, keys: dict[str, Any]) -> Sensor:
    try:
        return Sensor(seed=seed, **keys)
    except SettingsError as error:
        raise SettingsError(f"sensor.{error}".replace("x height", "x sensor.height")) from None


def _build(
    name: str, values: dict[str, Any], origins: dict[str, Path], fatfs: Path | None
) -> Scenario:
    def section(title: str) -> dict[str, Any]:
        keys = (key for key in values if key.startswith(f"{title}.") and values[key] is not None)
        return {key.removeprefix(f"{title}."): values[key] for key in keys}

    card, camera, images = section("card"), section("camera"), section("images")
    if card.get("free", 0) > card["capacity"]:
        raise SettingsError(f"card.free is more than card.capacity, {card['capacity']:,} bytes")
    if images and "folder" not in images:
        raise SettingsError(f"images.{next(iter(images))} needs images.folder")
    folder = origins["images.folder"] / Path(images.pop("folder")).expanduser() if images else None
    policy, ceiling = values["policy.name"], values["policy.max_error"]
    geometry, notes = _choose_card(card, fatfs)
    speeds, idle_keys = _take_speeds(card, camera)
    sensor = _make_sensor(values["seed"], section("sensor"))
    coding = cast(Settings, section("codec"))
    if lacks_curve(coding) and not folder:
        coding["noise"] = sensor.noise
    return Scenario(
        name=name,
        seed=values["seed"],
        geometry=geometry,
        fatfs=fatfs,
        notes=notes + idle_keys,
        speeds=speeds,
        estimate=values["estimate"],
        free=card.get("free"),
        protect=frozenset(camera.pop("protect")),
        sensor=sensor,
        images=folder,
        image_settings=cast(Settings, images),
        coding=coding,
        policy_name=policy,
        policy=load_policy(policy, ceiling, origins.get("policy.name", Path())),
        ceiling=ceiling,
        **camera,
        **section("faults"),
    )
