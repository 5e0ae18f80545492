"""Choose a run's faults, try each, and add up what happened."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from itertools import accumulate
from random import Random

import numpy as np

from firmware_sim.card.filesystem.device import SECTOR, Write
from firmware_sim.card.frames.index import RECORD_SIZE
from firmware_sim.card.power_cuts.faults import TAILS, BitRot, PowerCut, Schedule, StaleTail
from firmware_sim.card.power_cuts.trials import FaultTrial, TrialRunner
from firmware_sim.card.recovery.folders import read_entries
from firmware_sim.card.recovery.mending import Repairs
from firmware_sim.card.recovery.tables import Chain, Tables
from firmware_sim.card.simulation.run import TRUNCATE, CardRun

#: Each trial reads the whole card, so a fuller card gets fewer, unless the scenario says how many.
_FEWEST_CUTS, _MOST_CUTS, _READ_BUDGET = 50, 2000, 16 << 30
_FOLDER_LEVELS = 2  # below the root
_MOST_FAILURES = 10  # a campaign stops there: a hang takes seconds, and more would say no more
_CUT_AGAIN = 1 / 8  # the share of recoveries that lose power in their turn
_INDEX_ROT = 1 / 5  # the share of flipped bits that fall in the index


@dataclass
class Failure:
    schedule: str
    problems: list[str]


@dataclass
class Unreadable:
    """Cut points at which FatFs could not read a finished frame before recovery had run."""

    frame_being_cut: int = 0
    other_frames: int = 0  # after a whole write
    other_frames_torn: int = 0  # inside one

    def count(self, trial: FaultTrial, cut: PowerCut) -> None:
        if trial.being_cut in trial.unreadable:
            self.frame_being_cut += 1
        if trial.unreadable <= {trial.being_cut}:
            return
        if cut.torn:
            self.other_frames_torn += 1
        else:
            self.other_frames += 1


@dataclass
class Campaign:
    sector_writes: int  # in the unfaulted run
    exhaustive: bool = False  # the power was cut after every one
    cut_points: int = 0
    torn_sectors: int = 0  # of the cut points
    cuts_in_recovery: int = 0
    bit_rot: int = 0
    stale_tails: int = 0
    repairs: dict[str, int] = field(default_factory=lambda: asdict(Repairs()))  # in all
    most_leaked_clusters: int = 0
    most_recovery_sectors: int = 0  # read and written, after a power cut
    most_recovery_ram: int = 0  # bytes, without the table of frames
    unreadable_before_recovery: Unreadable = field(default_factory=Unreadable)
    failures: list[Failure] = field(default_factory=list)

    def count(self, trial: FaultTrial) -> None:
        fault, recovery = trial.schedule.fault, trial.recovery
        if trial.schedule.again:
            self.cuts_in_recovery += 1
        elif isinstance(fault, PowerCut):
            self.cut_points += 1
            if fault.torn:
                self.torn_sectors += 1
            self.unreadable_before_recovery.count(trial, fault)
        elif isinstance(fault, BitRot):
            self.bit_rot += 1
        else:
            self.stale_tails += 1
        if isinstance(fault, PowerCut):
            self.most_recovery_sectors = max(self.most_recovery_sectors, recovery.traffic.total)
        self.most_recovery_ram = max(self.most_recovery_ram, recovery.ram)
        for name, count in vars(recovery.repairs).items():
            self.repairs[name] += count
        self.most_leaked_clusters = max(self.most_leaked_clusters, recovery.repairs.leaked_clusters)
        if trial.problems:
            self.failures.append(Failure(str(trial.schedule), trial.problems))


def plan_faults(run: CardRun) -> list[Schedule]:
    """Cut after every write if the scenario's number of cuts allows. Tear sectors with the rest."""
    runner, scenario = TrialRunner(run), run.scenario
    random = Random(scenario.seed)
    tears = [
        _changes(runner.card_after(number).peek(write.sector), write)
        for number, write in enumerate(runner.log)
    ]
    # Most writes are a frame's bytes, which count for nothing until a directory or FAT changes.
    tables = Tables(runner.card_after(len(tears)), scenario.geometry)
    folders = {*scenario.geometry.allocation_map, *_folder_sectors(tables, tables.root)}
    delicate = [
        number
        for number, write in enumerate(runner.log)
        if write.sector < scenario.geometry.data_start or write.sector in folders
    ]
    plain = sorted({*range(len(tears))} - {*delicate})

    def choose(count: int) -> list[int]:
        """Take three in four from the delicate writes, as far as there are any."""
        few = min(len(plain), max(count // 4, count - len(delicate)))
        return random.sample(plain, few) + random.sample(delicate, min(count - few, len(delicate)))

    wanted = _usual_cuts(run) if scenario.cuts is None else scenario.cuts
    whole = len(tears) if wanted >= len(tears) else -(-wanted // 2)
    cuts = {PowerCut(number + 1) for number in choose(whole)}
    for _ in range(SECTOR):  # a write can tear in fewer ways than this
        for number in choose(wanted - len(cuts)):
            if tears[number]:
                cuts.add(PowerCut(number, random.choice(tears[number])))
    ordered = sorted(cuts, key=lambda cut: (cut.writes, cut.torn))
    return [Schedule(fault) for fault in (*ordered, *_injuries(run, random))]


def _folder_sectors(tables: Tables, folder: Chain, depth: int = 0) -> Iterator[int]:
    yield from tables.sectors(folder)
    for entry in read_entries(tables, folder) if depth < _FOLDER_LEVELS else ():
        if entry.is_folder:
            yield from _folder_sectors(tables, entry.chain, depth + 1)


def _usual_cuts(run: CardRun) -> int:
    affordable = _READ_BUDGET // (run.strategies[TRUNCATE].used[-1] + 1)
    return min(max(affordable, _FEWEST_CUTS), _MOST_CUTS)


def _changes(old: bytes, write: Write) -> range:
    """Return the counts of bytes at which a torn write leaves a sector neither old nor new."""
    changed = np.flatnonzero(np.frombuffer(old, np.uint8) != np.frombuffer(write.data, np.uint8))
    return range(changed[0] + 1, changed[-1] + 1) if len(changed) else range(0)


def _injuries(run: CardRun, random: Random) -> Iterator[BitRot | StaleTail]:
    frames = list(run.camera.frames.values())
    if not frames:
        return
    for frame in random.choices(frames, k=run.scenario.bit_rot):
        if random.random() < _INDEX_ROT:
            yield BitRot(0, random.randrange(8 * RECORD_SIZE * max(run.camera.frames)))
        else:
            yield BitRot(frame.tag.number, random.randrange(8 * sum(frame.sizes)))
    for frame in random.choices(frames, k=run.scenario.stale_tails):
        # A tail starts where a cut was made, or anywhere.
        *borders, size = accumulate(frame.sizes)
        offset = random.choice([*borders, random.randrange(1, size)])
        yield StaleTail(frame.tag.number, offset, random.choice(TAILS))


def run_faults(
    run: CardRun, schedules: list[Schedule], advance: Callable[[int], None] = lambda steps: None
) -> Campaign:
    runner, random = TrialRunner(run), Random(run.scenario.seed)
    campaign = Campaign(len(runner.log))
    for schedule in schedules:
        trial = runner.try_out(schedule)
        campaign.count(trial)
        if (writes := trial.recovery_writes) and random.random() < _CUT_AGAIN:
            again = PowerCut(random.randrange(len(writes)), random.randrange(SECTOR))
            campaign.count(runner.try_out(Schedule(schedule.fault, again)))
        advance(1)
        if len(campaign.failures) >= _MOST_FAILURES:
            break
    campaign.exhaustive = campaign.cut_points - campaign.torn_sectors == len(runner.log)
    return campaign


def run_one(run: CardRun, schedule: Schedule) -> Campaign:
    runner = TrialRunner(run)
    campaign = Campaign(len(runner.log))
    campaign.count(runner.try_out(schedule))
    return campaign
