"""Refuse a simulation that this computer cannot hold, before it begins."""

import os
import resource

from lecstream.errors import SettingsError

#: To check a frame: the truth and the decoded samples, the stream, and 32-bit differences twice.
_BYTES_TO_CHECK_A_SAMPLE = 16


def require_memory_for_sensor(width: int, height: int, advice: str) -> None:
    what = f"a sensor of {width:,} x {height:,} is too large to simulate: it"
    require_memory(width * height * _BYTES_TO_CHECK_A_SAMPLE, what, advice)


def require_memory(needed: int, what: str, advice: str) -> None:
    memory = _usable_memory()
    if needed > memory:
        raise SettingsError(
            f"{what} would take about {needed / 1e9:,.1f} GB of memory, and there is only "
            f"{memory / 1e9:,.1f} GB: {advice}"
        )


def _usable_memory() -> int:
    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    cap, _ = resource.getrlimit(resource.RLIMIT_AS)
    return physical if cap == resource.RLIM_INFINITY else min(physical, cap)
