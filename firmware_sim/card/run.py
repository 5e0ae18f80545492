"""The unfaulted run: the camera and the baselines take the same shots, each on its own card."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field

from firmware_sim.card.baselines import Baseline, DeleteOldest, Rewritten, StopWhenFull
from firmware_sim.card.camera import RESERVED_CLUSTERS, Camera
from firmware_sim.card.checker import Checker, Verdict, promises_after
from firmware_sim.card.device import BlockDevice
from firmware_sim.card.geometry import format_card
from firmware_sim.card.layouts import LAYOUTS, Layout
from firmware_sim.card.scenario import Scenario
from firmware_sim.card.shots import Shots
from firmware_sim.card.volume import mount
from lecstream.errors import SettingsError

TRUNCATE = "truncate"
BASELINES: dict[str, type[Camera]] = {
    "stop when full": StopWhenFull,
    "delete the oldest": DeleteOldest,
    "encode again": Baseline,
}


@dataclass
class Strategy:
    """A camera, and its card after each shot."""

    camera: Camera
    used: list[int] = field(default_factory=list)  # bytes, in whole clusters
    held: list[int] = field(default_factory=list)  # frames


@dataclass
class Run:
    scenario: Scenario
    shots: Shots
    checker: Checker
    blank: BlockDevice  # as it was formatted
    space: int  # the bytes that were free then
    strategies: dict[str, Strategy]
    problems: list[str]
    verdicts: dict[int, Verdict]  # on each frame on the camera's card

    @property
    def camera(self) -> Camera:
        return self.strategies[TRUNCATE].camera


def simulate(
    scenario: Scenario,
    *,
    baselines: bool = True,
    log: bool = False,
    advance: Callable[[int], None] = lambda steps: None,
) -> Run:
    """Shoot until the shots run out, or every card that can fill is full. Faults need `log`."""
    shots, geometry, layout = Shots(scenario), scenario.geometry, LAYOUTS[scenario.layout]
    blank = format_card(geometry, scenario.free)
    with ExitStack() as cards:

        def start(kind: type[Camera], layout: Layout) -> Strategy:
            volume = cards.enter_context(mount(blank.copy(), geometry, scenario.fatfs))
            volume.device.log = [] if log and kind is Camera else None
            return Strategy(kind(volume, layout, scenario.policy, scenario.ram))

        with mount(blank, geometry, scenario.fatfs) as volume:
            clusters = volume.free_clusters
        if clusters <= RESERVED_CLUSTERS:
            raise SettingsError(
                f"card.free makes {clusters} clusters, and the camera keeps {RESERVED_CLUSTERS} "
                "for its folders"
            )
        strategies = {TRUNCATE: start(Camera, layout)}
        if baselines:
            strategies |= {name: start(kind, Rewritten(shots)) for name, kind in BASELINES.items()}
        for number in range(1, scenario.shots + 1):
            active = [strategy for strategy in strategies.values() if not strategy.camera.full]
            for strategy in active:
                camera = strategy.camera
                camera.shoot(shots.shot(number, camera.layered))
                strategy.used.append(
                    (clusters - camera.volume.free_clusters) * geometry.cluster_size
                )
                strategy.held.append(len(camera.frames))
            advance(1)
            if all(s.camera.full or isinstance(s.camera, DeleteOldest) for s in active):
                break

        camera = strategies[TRUNCATE].camera
        checker = Checker(shots, layout, scenario.ceiling)
        problems = checker.check(camera, promises_after(camera.journal, {}))
        streams = checker.read_frames(camera.volume).items()
        verdicts = {tag.number: checker.judge(stream) for tag, stream in streams}
    space = clusters * geometry.cluster_size
    return Run(scenario, shots, checker, blank, space, strategies, problems, verdicts)
