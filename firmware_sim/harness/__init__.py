"""Check a port from Python: a command, a board on a serial line, or a built-in device.

The names in `__all__` are the public interface (docs/testing.md). Submodules are not part of it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from firmware_sim.harness.target import (
        CaseReport,
        DeviceError,
        Target,
        open_command,
        open_device,
        open_serial,
        select_vectors,
    )

__all__ = [
    "CaseReport",
    "DeviceError",
    "Target",
    "open_command",
    "open_device",
    "open_serial",
    "select_vectors",
]


def __getattr__(name: str) -> Any:
    """Import on first use: every run of pytest loads this package's plugin, needed or not."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.target"), name)
