"""Choose between the compiled kernels and their source, before either is imported.

Python prefers an extension module to the `.py` file beside it, even an outdated one. So a build
records the digest of its sources, and is used only while they still have that digest.
`setup.py` runs this file too, so it imports nothing from the package.
"""

import hashlib
import os
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path
from types import ModuleType

STAMP = "kernels.sha256"
_FOLDERS = ("entropy", "profiles")
_NOT_KERNELS = ("__init__.py", "profile.py")


def source_paths(package: Path) -> list[Path]:
    """List the modules that mypyc compiles."""
    found = (path for folder in _FOLDERS for path in (package / folder).rglob("*.py"))
    return sorted((path for path in found if path.name not in _NOT_KERNELS), key=Path.as_posix)


def source_digest(package: Path) -> str:
    return hashlib.sha256(b"\0".join(map(Path.read_bytes, source_paths(package)))).hexdigest()


def _why_uncompiled(package: Path) -> str | None:
    if os.environ.get("LECSTREAM_UNCOMPILED", "0") not in ("", "0"):
        return "LECSTREAM_UNCOMPILED is set"
    if not (package / STAMP).exists():
        return "no kernels were built; they need a C compiler, and `pip install -v` says more"
    if (package / STAMP).read_text() != source_digest(package):
        return "the source was edited after the build; install again to compile it"
    return None


class _SourceFinder:
    """Import each kernel from its `.py` file, whatever lies beside it."""

    def __init__(self, package: Path) -> None:
        self._paths = {
            ".".join(path.relative_to(package.parent).with_suffix("").parts): path
            for path in source_paths(package)
        }

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return spec_from_file_location(name, self._paths[name]) if name in self._paths else None


def _select(package: Path) -> str | None:
    reason = _why_uncompiled(package)
    if reason is not None:
        sys.meta_path.insert(0, _SourceFinder(package))
    return reason


#: Why the kernels run as plain Python, or None when they are compiled.
UNCOMPILED_REASON = _select(Path(__file__).parents[1]) if __package__ else None
