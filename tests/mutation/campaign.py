"""Put each mutant of the C codec through the vectors: `make mutants`, or run this with --help."""

import json
import re
import sys
from argparse import ArgumentParser
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache
from operator import attrgetter
from pathlib import Path
from tempfile import TemporaryDirectory

from firmware_sim.port.build import CODEC
from lecstream.conformance.camera import camera_vectors, expanded
from lecstream.conformance.cases import PORTED
from lecstream.conformance.folder import load_vectors
from tests.mutation.library import CONDITIONAL, OPTIMISING, QUICK, Builder
from tests.mutation.mutants import Mutant, all_mutants
from tests.mutation.trials import Trial, first_failure, trials_of

VECTORS = Path(__file__).parents[2] / "vectors"
REASONS = Path(__file__).with_name("survivors.txt")
CAUGHT, EXPLAINED, UNEXPLAINED, NO_PROGRAM = "caught", "explained", "unexplained", "no program"
OPEN = "open"  # it could change a result, but no vector shows it
NOT_BUILT = "in code for other machines"
_LIVE_FILES = ("bits.c", "lec_bits.h", "lec_pairs.h")  # besides those that have its name
#: Enough of the container's code is the same for all profiles that whole frames in these will do.
_CHEAP_PROFILES = ("fast", "live")
_MANY_SAMPLES = 4_000_000
_REMEMBERED = 6  # of the trials that caught a file's latest mutants: they are tried first


def read_reasons() -> dict[str, str]:
    """Map each pattern of names to its reason."""
    reasons, reason = {}, ""
    for line in REASONS.read_text().splitlines():
        if line.startswith(" "):
            reasons[line.strip()] = reason
        elif not line.startswith("#"):
            reason = line
    return reasons


@cache
def matcher(pattern: str) -> re.Pattern[str]:
    return re.compile(".*".join(map(re.escape, pattern.split("..."))))


def profile_of(file: str) -> str | None:
    if file in _LIVE_FILES:
        return "live"
    return next((name for name in PORTED if file.removeprefix("lec_").startswith(name)), None)


class Campaign:
    def __init__(self, folder: Path, catchers: dict[str, str], *, camera: bool = True) -> None:
        """`catchers` names the trial that caught each mutant before. It only saves time."""
        self.catchers, self.with_camera = catchers, camera
        self._reasons = [(matcher(pattern), why) for pattern, why in read_reasons().items()]
        self._quick = Builder(folder / "quick", QUICK)
        self._optimising = Builder(folder / "optimised", OPTIMISING)
        self._sources = {path.name: path.read_text() for path in CODEC.glob("*.[ch]")}
        self._built = self._quick.built_stretches()
        self._latest: dict[str, list[str]] = defaultdict(list)
        self._camera: dict[str, list[Trial]] = {}
        self._narrow_survivors: dict[tuple[str, int, str], str] = {}
        vectors = load_vectors(VECTORS, profiles=PORTED)
        self._small = _checked(self._quick, [each for v in vectors for each in trials_of(v)])

    def _large(self, profile: str) -> list[Trial]:
        """The trials of a profile's camera vectors. Only the cheap profiles take the largest."""
        if profile not in self._camera:
            vectors = camera_vectors(VECTORS, profiles=[profile])
            if profile not in _CHEAP_PROFILES:
                vectors = [each for each in vectors if each.samples < _MANY_SAMPLES]
            trials = [each for vector in vectors for each in trials_of(expanded(vector))]
            if profile not in _CHEAP_PROFILES:
                trials = list(filter(_tests_a_model, trials))
            self._camera[profile] = _checked(self._optimising, trials)
        return self._camera[profile]

    def verdict(self, mutant: Mutant) -> str:
        """Widths come narrowest first. Where one survives, so would those after it."""
        label, is_width = re.subn(r" in \d+ bits$", "", mutant.edit.label)
        place = mutant.file, mutant.edit.start, label
        verdict = self._narrow_survivors.get(place) or self._try(mutant)
        if is_width and verdict in (EXPLAINED, OPEN, UNEXPLAINED):
            self._narrow_survivors[place] = verdict
        return verdict

    def _try(self, mutant: Mutant) -> str:
        source = self._sources[mutant.file]
        ends = [found.end() for found in CONDITIONAL.finditer(source, 0, mutant.edit.start)]
        if (mutant.file, max(ends, default=0)) not in self._built:
            return NOT_BUILT
        sources = {mutant.file: mutant.apply(source)}
        library = self._quick.build(sources)
        if library is None:
            return NO_PROGRAM
        profile = profile_of(mutant.file)
        small = [each for each in self._small if profile in (None, each.profile)]
        first = list(filter(_tests_a_model if profile else _tests_what_is_shared, small))
        if self._catches(library, mutant, first):
            return CAUGHT
        for pattern, reason in self._reasons:
            if any(map(pattern.fullmatch, _with_narrower(mutant.name))):
                return OPEN if reason.startswith("Open:") else EXPLAINED
        if self.with_camera:
            if profile:
                large = list(filter(_tests_a_model, self._large(profile)))
            else:
                large = [each for name in _CHEAP_PROFILES for each in self._large(name)]
            library = self._optimising.build(sources, self._quick.changed)
            if library is None:
                return NO_PROGRAM
            if self._catches(library, mutant, small + large):
                return CAUGHT
        return UNEXPLAINED

    def _catches(self, library: Path, mutant: Mutant, trials: Sequence[Trial]) -> bool:
        latest = self._latest[mutant.file]
        likely = {name: rank for rank, name in enumerate((self.catchers.get(mutant.name), *latest))}
        ordered = sorted(trials, key=lambda trial: likely.get(trial.name, len(latest) + 1))
        if failed := first_failure(library, ordered):
            self.catchers[mutant.name] = failed.name
            latest[:] = list(dict.fromkeys((failed.name, *latest)))[:_REMEMBERED]
        return failed is not None


def _with_narrower(name: str) -> list[str]:
    """A reason why a narrower type will do holds for a wider one."""
    found = re.search(r" in (16|32) bits", name)
    widths = [bits for bits in (8, 16) if found and bits < int(found[1])]
    return [name, *(re.sub(r" in \d+ bits", f" in {bits} bits", name) for bits in widths)]


def _tests_a_model(trial: Trial) -> bool:
    """In a range-coded profile, cuts are the container's business. Its model is one text for both
    directions, so of the large frames only those of an extreme shape are decoded too."""
    if trial.profile == "live":
        return trial.operation != "truncate"
    if trial.operation == "decode" and trial.name.startswith("camera/"):
        return trial.name.endswith(("tall decode", "wide decode"))
    return trial.operation != "truncate" and " cut to " not in trial.name


def _tests_what_is_shared(trial: Trial) -> bool:
    return trial.profile in _CHEAP_PROFILES or trial.name.startswith("core/")


def _checked(builder: Builder, trials: list[Trial]) -> list[Trial]:
    """Return them cheapest first, once the codec as it is has passed them."""
    library = builder.build({})
    assert library, "the codec does not compile"
    failed = first_failure(library, trials)
    assert failed is None, f"the codec itself fails {failed.name}"
    return sorted(trials, key=attrgetter("size"))


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="only names that contain this")
    parser.add_argument("--small", action="store_true", help="leave out the group `camera`")
    parser.add_argument("--catchers", type=Path, help="remember here what caught each mutant")
    options = parser.parse_args()
    kept = options.catchers
    catchers = json.loads(kept.read_text()) if kept and kept.exists() else {}
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    with TemporaryDirectory() as folder:
        campaign = Campaign(Path(folder), catchers, camera=not options.small)
        for mutant in all_mutants(CODEC):
            if matcher(options.pattern).search(mutant.name):
                verdict = campaign.verdict(mutant)
                counts[profile_of(mutant.file) or "shared"][verdict] += 1
                if verdict == UNEXPLAINED:
                    print(mutant.name, flush=True)
    if kept:
        kept.write_text(json.dumps(catchers, indent=0))
    for part, count in counts.items():
        print(f"{part}: {', '.join(f'{number} {verdict}' for verdict, number in count.items())}")
    return not counts or any(count[UNEXPLAINED] for count in counts.values())


if __name__ == "__main__":
    sys.exit(main())
