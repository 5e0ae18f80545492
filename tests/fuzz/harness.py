"""Run a fuzz target under atheris. docs/inputs.md gives the commands."""

import resource
import sys
import tempfile
from pathlib import Path

MEMORY_BYTES = 1 << 30
HANG_SECONDS = 20


def fuzz(target, seeds, modules):
    """Feed `target` bytes until anything escapes it. Other arguments go to libFuzzer.

    Coverage comes from `modules`, as far as they are not compiled.
    """
    import atheris

    for name, module in list(sys.modules.items()):
        if name.startswith(modules):
            _instrument(atheris, vars(module).values(), name)
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    # libFuzzer ends the process without unwinding, so this folder is left for the next run.
    corpus = Path(tempfile.gettempdir(), f"lecstream-fuzz-{Path(sys.argv[0]).stem}")
    corpus.mkdir(exist_ok=True)
    for number, seed in enumerate(seeds):
        (corpus / f"seed-{number}").write_bytes(seed)
    options = [f"-timeout={HANG_SECONDS}", f"-artifact_prefix={corpus}-", "-max_len=8192"]
    given = sys.argv[1:]
    replay = any(not argument.startswith("-") for argument in given)
    atheris.Setup([sys.argv[0], *options, *given, *[str(corpus)] * (not replay)], target)
    atheris.Fuzz()


def _instrument(atheris, members, module_name):
    for member in list(members):
        if getattr(member, "__module__", None) != module_name:
            continue
        if isinstance(member, type):
            _instrument(atheris, vars(member).values(), module_name)
        elif hasattr(member, "__code__"):
            atheris.instrument_func(member)
