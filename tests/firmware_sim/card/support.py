"""Small scenarios, whose frames take a few clusters each."""

import subprocess
from contextlib import contextmanager, nullcontext

import pytest

import lecstream
from firmware_sim.card.camera.c_camera import c_firmware
from firmware_sim.card.camera.firmware import Camera
from firmware_sim.card.filesystem.device import BLANK, SECTOR, BlockDevice
from firmware_sim.card.filesystem.volume import mount
from firmware_sim.card.recovery.folders import read_entries
from firmware_sim.card.scenario.keys import load_scenario
from firmware_sim.card.scenario.shots import Shots
from firmware_sim.card.simulation.checker import PromisedBound
from firmware_sim.card.simulation.run import simulate
from tests.support import needs

FAT32 = {"card.capacity": "35MB", "card.filesystem": "fat32"}
EXFAT = {"card.filesystem": "exfat"}
LAYOUTS = ["frame", "layer"]
FIRMWARES = ["python", pytest.param("c", marks=needs("cc"))]
CARDS = [pytest.param(card, id=card.get("card.filesystem", "fat16")) for card in ({}, FAT32, EXFAT)]


def scenario(keys=()):
    return load_scenario("tiny", [f"{key}={value}" for key, value in dict(keys).items()])


def run(keys=(), baselines=False):
    return simulate(scenario(keys), baselines=baselines, log=True)


@contextmanager
def running(firmware, keys=(), example=None):
    """Like `run`, with either firmware. The C one's process lasts as long as the block."""
    shots = Shots(load_scenario(example) if example else scenario(keys))
    with c_firmware(shots) if firmware == "c" else nullcontext(Camera) as camera:
        yield simulate(shots.scenario, baselines=False, log=True, shots=shots, camera=camera)


@contextmanager
def switched_on(done, device):
    """Recover a card with a run's firmware. Yield the camera, and what recovery did."""
    recovery = done.camera.recover(device, False)
    with mount(device, done.scenario.geometry) as volume:
        yield done.camera.restart(volume, recovery), recovery


def shoot_on(done, camera, recovery, shots=1000):
    """Return the problems of the card after more shots, which must leave every frame there."""
    promises = {  # a protected frame that was never finished may lack layers
        number: PromisedBound(
            done.scenario.ceiling, injured=frame.tag.protected and frame.max_error > 0
        )
        for number, frame in camera.frames.items()
    }
    for number in range(recovery.last_number + 1, recovery.last_number + shots + 1):
        if not camera.full:
            camera.shoot(done.shots.shot(number, True))
    return done.checker.check(camera, promises)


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


def loaded(image):
    device = BlockDevice(len(image) // SECTOR)
    sectors = (image[start : start + SECTOR] for start in range(0, len(image), SECTOR))
    device.sectors = {number: data for number, data in enumerate(sectors) if data != BLANK}
    return device


def fsck(device, folder):
    """Return fsck's complaints. On a clean volume it prints its version and a total."""
    tool = "fsck.exfat" if device.peek(0)[3:8] == b"EXFAT" else "fsck.fat"
    done = subprocess.run([tool, "-n", saved(device, folder)], capture_output=True, text=True)
    complaints = done.stdout.splitlines()[1:-1] + done.stderr.splitlines()
    return [*complaints, f"exit {done.returncode}"] if done.returncode else complaints
