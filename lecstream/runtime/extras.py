"""Import an optional dependency, or say how to get it."""

from importlib import import_module
from typing import Any

from lecstream.errors import SettingsError


def require(module: str, extra: str, purpose: str) -> Any:
    """Return `module`, which the `extra` installs and `purpose` ("reading PNG") needs."""
    try:
        return import_module(module)
    except ImportError as error:
        raise SettingsError(
            f"{purpose} needs {module.partition('.')[0]}: "
            f'run pip install ".[{extra}]" in the lecstream checkout'
        ) from error
