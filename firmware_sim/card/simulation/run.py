"""The unfaulted run: the camera and the baselines take the same shots, each on its own card."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path

from firmware_sim.card.camera.baselines import BASELINES, DeleteOldest, Rewritten, StopWhenFull
from firmware_sim.card.camera.firmware import RESERVED_CLUSTERS, Camera, MakeCamera
from firmware_sim.card.camera.timing import Timeline
from firmware_sim.card.filesystem.device import BlockDevice
from firmware_sim.card.filesystem.fatfs_source import FatFsUnavailable, find_source, shared_library
from firmware_sim.card.filesystem.geometry import format_card
from firmware_sim.card.filesystem.volume import mount
from firmware_sim.card.frames.layouts import LAYOUTS, FileLayout
from firmware_sim.card.scenario.keys import Scenario
from firmware_sim.card.scenario.shots import Shots
from firmware_sim.card.simulation.checker import Checker, StreamVerdict, promises_after
from lecstream.errors import SettingsError

TRUNCATE = "truncate"
_MOST_WHEEL_BYTES = 1 << 30  # in an estimate: the wheel cannot skip bytes, as a built FatFs can


@dataclass
class Strategy:
    """A camera, and its card after each shot."""

    camera: Camera
    timeline: Timeline | None = None
    used: list[int] = field(default_factory=list)  # bytes, in whole clusters
    held: list[int] = field(default_factory=list)  # frames

    def take(self, shots: Shots, number: int) -> None:
        shot = shots.shot(number, self.camera.layered)
        if isinstance(self.camera, StopWhenFull) and not shots.is_estimate:
            # Nothing reads these frames, so their bytes need no memory.
            shot = shot.hollow(len(shot.chunks))
        if self.timeline:
            self.timeline.offer(shot)
        else:
            self.camera.shoot(shot)

    def measure(self, clusters: int) -> None:
        """Note the state of a card that had so many clusters free."""
        volume = self.camera.volume
        self.used.append((clusters - volume.free_clusters) * volume.geometry.cluster_size)
        self.held.append(len(self.camera.frames))


@dataclass
class CardRun:
    scenario: Scenario
    shots: Shots
    checker: Checker
    blank: BlockDevice  # as it was formatted
    space: int  # the bytes that were free then
    strategies: dict[str, Strategy]
    problems: list[str]
    verdicts: dict[int, StreamVerdict]  # on each frame on the camera's card; an estimate has none

    @property
    def camera(self) -> Camera:
        return self.strategies[TRUNCATE].camera


def simulate(
    scenario: Scenario,
    *,
    baselines: bool = True,
    log: bool = False,
    advance: Callable[[int], None] = lambda steps: None,
    shots: Shots | None = None,
    camera: MakeCamera = Camera,
) -> CardRun:
    """Shoot until the shots run out, or every card that can fill is full. Faults need `log`.

    `advance` hears of each shot, and then of each frame that is checked. Given `EstimatedShots`,
    the run is an estimate, and nothing is checked.
    """
    shots = shots or Shots(scenario)
    geometry, layout = scenario.geometry, LAYOUTS[scenario.layout]
    fatfs = _choose_fatfs(shots)
    blank = format_card(geometry, scenario.free)
    clusters = geometry.count_free(blank)
    if clusters <= RESERVED_CLUSTERS:
        raise SettingsError(
            f"card.free makes {clusters} clusters, and the camera keeps {RESERVED_CLUSTERS} "
            "for its folders"
        )
    with ExitStack() as cards:

        def start(make: MakeCamera, its_layout: FileLayout, is_ours: bool) -> Strategy:
            volume = cards.enter_context(mount(blank.copy(), geometry, fatfs))
            volume.device.log = [] if log and is_ours else None
            made, speeds, timeline = make(volume, its_layout, scenario), scenario.speeds, None
            if speeds:
                joins = is_ours and scenario.layout == "frame"
                timeline = Timeline(made, speeds, scenario.seed, sheds=is_ours, joins_layers=joins)
            return Strategy(made, timeline)

        strategies = {TRUNCATE: start(camera, layout, is_ours=True)}
        if baselines:
            for name, kind in BASELINES.items():
                strategies[name] = start(kind, Rewritten(shots), is_ours=False)
        _shoot(list(strategies.values()), shots, clusters, advance)

        ours, checker = strategies[TRUNCATE].camera, Checker(shots)
        problems, verdicts = [], {}
        if not shots.is_estimate:
            for tag, stream in checker.read_frames(ours.volume).items():
                verdicts[tag.number] = checker.judge(stream)
                advance(1)
            problems = checker.check(ours, promises_after(ours.journal, {}))
    space = clusters * geometry.cluster_size
    return CardRun(scenario, shots, checker, blank, space, strategies, problems, verdicts)


def _shoot(
    strategies: list[Strategy], shots: Shots, clusters: int, advance: Callable[[int], None]
) -> None:
    for number in range(1, shots.scenario.shots + 1):
        active = [strategy for strategy in strategies if not strategy.camera.full]
        for strategy in active:
            strategy.take(shots, number)
            strategy.measure(clusters)
        advance(1)
        if all(s.camera.full or isinstance(s.camera, DeleteOldest) for s in active):
            break
    for strategy in strategies:
        if strategy.timeline and strategy.used:
            strategy.timeline.finish()
            del strategy.used[-1], strategy.held[-1]
            strategy.measure(clusters)


def _choose_fatfs(shots: Shots) -> Path | None:
    scenario = shots.scenario
    if shots.is_estimate and not scenario.fatfs and scenario.space > _MOST_WHEEL_BYTES:
        with suppress(FatFsUnavailable):
            shared_library(None)
            return find_source(None)
    return scenario.fatfs
