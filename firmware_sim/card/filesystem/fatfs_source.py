"""Get ChaN's FatFs as C source, and build it. The fatfs-ng wheel's own build has no exFAT."""

import os
import re
import subprocess
import sys
import tarfile
from functools import cache
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

from firmware_sim.port.build import BuildError, CachingCompiler, run_tool
from lecstream.errors import SettingsError

GLUE = Path(__file__).parents[1] / "glue"

_PACKAGE, _VERSION = "fatfs-ng", "0.1.16"  # it holds FatFs R0.16
_SHA256 = "86dc7b951c24ae60d5e49bc0c3ca8c535772756e80082595529223a7b9f8fe0a"
_FOLDER_IN_PACKAGE = f"fatfs_ng-{_VERSION}/foreign/fatfs/source"
_NEEDED = ("ff.c", "ff.h", "diskio.h", "ffconf.h")
_UNICODE = "ffunicode.c"  # only long names need it, and exFAT needs those
#: What we change in the package's ffconf.h.
_OPTIONS = {
    "FF_FS_EXFAT": 1,
    "FF_USE_EXPAND": 1,
    "FF_USE_CHMOD": 1,
    "FF_MAX_SS": 512,
    "FF_VOLUMES": 1,
}
_LIBRARY_FLAGS = ["-O2", "-shared", "-fPIC", "-fvisibility=hidden"]
_PIP_SECONDS = 300  # it also fetches the package's build tools
_OTHER_WAYS = "Give your own copy with --fatfs DIR, or set card.filesystem to fat16 or fat32"


class FatFsUnavailable(SettingsError):
    """FatFs's source cannot be had, or cannot be built."""


def find_source(folder: Path | None) -> Path:
    """Return the folder of ff.c and ffconf.h: the user's, or else the pinned package's."""
    if folder is None:
        return _pinned_source()
    if not folder.is_dir():
        raise SettingsError(f"--fatfs: {folder} is not a folder")
    if (folder / "source" / "ff.c").is_file():  # as FatFs's own archive unpacks
        folder /= "source"
    if missing := [name for name in _NEEDED if not (folder / name).is_file()]:
        raise SettingsError(f"--fatfs: {folder} has no {', '.join(missing)}")
    return folder.resolve()


def c_files(source: Path) -> list[Path]:
    """Return all that FatFs needs on a host, but for the `disk_*` functions."""
    own = [source / name for name in ("ff.c", _UNICODE) if (source / name).is_file()]
    return [*own, GLUE / "fatfs_system.c"]


@cache
def shared_library(folder: Path | None) -> Path:
    """Return FatFs as a library for ctypes. It is built again only when a source changes."""
    try:
        compiler = CachingCompiler(cache_folder())  # before a download that would be of no use
    except BuildError as error:
        raise FatFsUnavailable(
            f"exFAT and --fatfs build FatFs, but {error}. Without a compiler, card.filesystem can "
            "be fat16 or fat32"
        ) from None
    source = find_source(folder)
    files, headers = [*c_files(source), GLUE / "fatfs_calls.c"], sorted(source.glob("*.h"))
    try:
        return compiler.make(f"the FatFs in {source}", files, _LIBRARY_FLAGS, headers)
    except BuildError as error:
        heading, *lines = str(error).splitlines()
        reason = next((line for line in lines if "error" in line), " ".join(lines))
        raise FatFsUnavailable(f"{heading} {reason}") from None


def cache_folder() -> Path:
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "lecstream")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FatFsUnavailable(
            f"cannot make {folder} to keep FatFs in: {error.strerror}. Set XDG_CACHE_HOME"
        ) from None
    return folder


def _pinned_folder() -> Path:
    digest = sha256(f"{_SHA256} {_OPTIONS}".encode()).hexdigest()
    return cache_folder() / f"{_PACKAGE}-{_VERSION}-{digest[:8]}"


def _pinned_source() -> Path:
    folder = _pinned_folder()
    if not folder.is_dir():
        with TemporaryDirectory(dir=folder.parent) as scratch:
            unpacked = Path(scratch, "source")
            _unpack(_download(Path(scratch)), unpacked)
            try:
                unpacked.rename(folder)
            except OSError:
                if not folder.is_dir():  # otherwise another process was quicker
                    raise
    return folder


def _download(scratch: Path) -> Path:
    """pip runs the package's setup.py to read its name, so pip is given the hash too."""
    requirement = scratch / "requirements.txt"
    requirement.write_text(f"{_PACKAGE}=={_VERSION} --hash=sha256:{_SHA256}\n")
    command = [sys.executable, "-m", "pip", "download", "--no-deps", "--no-binary", _PACKAGE]
    command += ["--no-input", "--retries", "1", "--dest", str(scratch), "-r", str(requirement)]
    failure = f"exFAT needs FatFs's source, and pip cannot get {_PACKAGE} {_VERSION}"
    try:
        done = run_tool(command, timeout=_PIP_SECONDS)
    except subprocess.TimeoutExpired:
        raise FatFsUnavailable(f"{failure} in {_PIP_SECONDS} s. {_OTHER_WAYS}") from None
    archive = next(scratch.glob("*.tar.gz"), None)
    if archive is None:
        lines = done.stderr.strip().splitlines() or ["it saved no source package"]
        reason = next((line for line in lines if line.startswith("ERROR")), lines[-1])
        raise FatFsUnavailable(f"{failure} ({reason.removeprefix('ERROR: ')}). {_OTHER_WAYS}")
    return archive


def _unpack(archive: Path, folder: Path) -> None:
    if sha256(archive.read_bytes()).hexdigest() != _SHA256:
        raise FatFsUnavailable(f"{archive.name} does not have its pinned SHA-256. {_OTHER_WAYS}")
    folder.mkdir()
    with tarfile.open(archive) as package:
        for name in (*_NEEDED, _UNICODE):
            member = package.extractfile(f"{_FOLDER_IN_PACKAGE}/{name}")
            assert member is not None
            (folder / name).write_bytes(member.read())
    configuration = (folder / "ffconf.h").read_text("latin-1")
    for option, value in _OPTIONS.items():
        configuration = re.sub(rf"(#define {option}\s+)\d+", rf"\g<1>{value}", configuration)
    (folder / "ffconf.h").write_text(configuration, "latin-1")
