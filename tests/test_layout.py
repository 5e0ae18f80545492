"""Imports point down the layers of docs/design.md, and form no cycle."""

import ast
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parent.parent
LAYERS = [
    "errors runtime frame",
    "entropy",
    "profiles",
    "container",
    "streaming",
    "noise",
    "api fitting",
    "formats pillow",
    "conformance bench",
    "shell",
    "cli __main__",
]
CARD_LAYERS = "filesystem frames policies recovery scenario camera simulation power_cuts report"
RANKS = {name: rank for rank, layer in enumerate(LAYERS) for name in layer.split()}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("lecstream", "firmware_sim")
    for path in (ROOT / package).rglob("*.py")
}


def imports(module):
    found = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text())):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in MODULES else node.module for name in names}
    return found & MODULES.keys()


def test_there_is_no_cycle():
    order = TopologicalSorter({module: imports(module) for module in MODULES}).static_order()
    assert set(order) == set(MODULES)


def test_imports_point_down():
    for module in (name for name in MODULES if name.startswith("lecstream.")):
        for target in imports(module) - {"lecstream"}:
            assert target.startswith("lecstream."), module
            assert RANKS[target.split(".")[1]] <= RANKS[module.split(".")[1]], (module, target)


def test_the_card_simulators_imports_point_down():
    order = CARD_LAYERS.split()
    ranks = {
        name: order.index(name.split(".")[2])
        for name in MODULES
        if name.startswith("firmware_sim.card.")
    }
    for module, rank in ranks.items():
        assert all(ranks[target] <= rank for target in imports(module) & ranks.keys()), module


def test_the_container_knows_no_profile():
    container = [name for name in MODULES if name.startswith("lecstream.container")]
    used = set().union(*map(imports, container))
    assert {name.split(".")[1] for name in used} == {"container", "errors", "frame"}


def test_the_simulator_does_not_reach_into_the_other_command():
    simulator = [name for name in MODULES if name.startswith("firmware_sim")]
    used = set().union(*map(imports, simulator))
    assert "lecstream.shell.runner" in used
    assert not [name for name in used if name.startswith("lecstream.cli")]


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name
        for path in MODULES.values()
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ClassDef)
    )
    assert not [name for name, count in names.items() if count > 1]
