"""Small scenarios, whose frames take a few clusters each."""

import subprocess

import lecstream
from firmware_sim.card.folders import read_entries
from firmware_sim.card.run import simulate
from firmware_sim.card.scenario import load_scenario

FAT32 = {"card.capacity": "35MB", "card.filesystem": "fat32"}
EXFAT = {"card.filesystem": "exfat"}
LAYOUTS = ["frame", "layer"]


def scenario(keys=()):
    return load_scenario("tiny", [f"{key}={value}" for key, value in dict(keys).items()])


def run(keys=(), baselines=False):
    return simulate(scenario(keys), baselines=baselines, log=True)


def scarce_ram(spare=1000):
    """A budget that leaves too little for a frame's finer layers, so that they are staged."""
    encoder = lecstream.working_memory(64, 48, depth=12, cfa="RGGB", planes=4, chunk_size=256)
    return {"camera.ram": encoder + 8 * 576 + 40 * 42 + spare}


def bounds(camera):
    return [frame.max_error for frame in camera.frames.values()]


def find_entry(tables, path):
    folder = tables.root
    for name in path.split("/"):
        entry = next(entry for entry in read_entries(tables, folder) if entry.name == name)
        folder = entry.chain
    return entry


def saved(device, folder):
    path = folder / "card.img"
    with path.open("wb") as file:
        device.save(file)
    return path


def fsck(device, folder):
    """Return fsck's complaints. On a clean volume it prints its version and a total."""
    tool = "fsck.exfat" if device.peek(0)[3:8] == b"EXFAT" else "fsck.fat"
    done = subprocess.run([tool, "-n", saved(device, folder)], capture_output=True, text=True)
    complaints = done.stdout.splitlines()[1:-1] + done.stderr.splitlines()
    return [*complaints, f"exit {done.returncode}"] if done.returncode else complaints
