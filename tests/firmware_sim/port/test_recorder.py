"""The manual's camera, as it is written there, on an emulated Cortex-M4 with a RAM disk."""

import re
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest

import lecstream
from firmware_sim.card.camera.c_camera import CARD_FULL, IO_FAILED, OK
from firmware_sim.card.filesystem.card_format import choose_format
from firmware_sim.card.filesystem.fatfs_source import find_source
from firmware_sim.card.filesystem.geometry import format_card
from firmware_sim.card.filesystem.volume import mount
from firmware_sim.card.frames.layouts import LAYOUTS
from firmware_sim.card.recovery.mending import Repairs
from firmware_sim.card.recovery.power_on import recover
from firmware_sim.port.build import PORT, WARNINGS, build
from firmware_sim.sensor import Sensor
from tests.firmware_sim.card.support import fsck, loaded, saved
from tests.support import needs, peak_error
from tests.test_docs import ROOT, blocks

pytestmark = needs("arm-none-eabi-gcc", "qemu-system-arm", "fsck.fat", "fsck.exfat")

BOARD = Path(__file__).with_name("board")
RECORDER = sorted((PORT / "recorder").glob("*.c"))
CORTEX_M4 = ["-mcpu=cortex-m4", "-mthumb", "-Os", "-ffreestanding", "-nostdlib"]
WIDTH, HEIGHT, CARD_BYTES = 400, 300, 4 << 20
CARD_ADDRESS, ROWS_ADDRESS = 0x2100_0000, 0x2180_0000  # in the board's 16 MiB of PSRAM


@pytest.fixture(scope="module")
def firmware(tmp_path_factory):
    folder, fatfs = tmp_path_factory.mktemp("camera"), find_source(None)
    (text,) = (code for code in blocks(ROOT / "docs/porting.md", "c") if "lec_recorder.h" in code)
    assert len(text.splitlines()) <= 45
    text, changes = re.subn("WIDTH = 4000, HEIGHT = 3000", f"{WIDTH = }, {HEIGHT = }", text)
    assert changes == 1
    (folder / "camera.c").write_text(text)
    includes = [f"-I{path}" for path in (BOARD, fatfs, PORT / "recorder")]
    # FatFs is not written to our warnings.
    fatfs_files = [fatfs / "ff.c", fatfs / "ffunicode.c"]
    command = ["arm-none-eabi-gcc", *CORTEX_M4, *includes, "-c", *fatfs_files]
    subprocess.run(command, cwd=folder, check=True)
    board = {"CARD_ADDRESS": CARD_ADDRESS, "ROWS_ADDRESS": ROWS_ADDRESS, "CARD_BYTES": CARD_BYTES}
    parts = {f"LEC_WITH_{part}": 0 for part in ("FAST", "DENSE", "CELIK", "DECODER")}
    macros = board | parts | {"ROW_BYTES": WIDTH * 3 // 2}
    return build(
        folder / "camera.elf",
        [folder / "camera.c", BOARD / "ram_disk.c", *RECORDER, *folder.glob("*.o")],
        compiler="arm-none-eabi-gcc",
        flags=[
            *(*CORTEX_M4, *includes, "-Werror", f"-T{PORT}/device/board_mps2_an386.ld"),
            *(f"-D{name}={value}" for name, value in macros.items()),
            "-lgcc",
        ],
    )


def packed(samples):
    first, second = samples[:, ::2], samples[:, 1::2]
    groups = [first >> 4, second >> 4, (first & 15) | ((second & 15) << 4)]
    return np.stack(groups, axis=-1).astype(np.uint8).tobytes()


@pytest.mark.parametrize("filesystem", ["fat16", "exfat"])
def test_the_manuals_camera_fills_a_card_through_a_loss_of_power(firmware, filesystem, tmp_path):
    samples, geometry = Sensor(WIDTH, HEIGHT).image(1), choose_format(CARD_BYTES, None, filesystem)
    (tmp_path / "rows.bin").write_bytes(packed(samples))
    before = saved(format_card(geometry, 700_000), tmp_path)
    command = ["qemu-system-arm", "-M", "mps2-an386", "-display", "none", "-nic", "none"]
    command += ["-semihosting-config", "enable=on,target=native", "-kernel", firmware]
    for file, address in ((before.name, CARD_ADDRESS), ("rows.bin", ROWS_ADDRESS)):
        command += ["-device", f"loader,file={file},addr={address},force-raw=on"]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=300)

    first, cut, frames, last, stack = struct.unpack("<5I", (tmp_path / "report.bin").read_bytes())
    print(f"stack: {stack} bytes")
    assert (first, cut, last) == (OK, IO_FAILED, CARD_FULL)
    assert stack < 4096
    device, layout = loaded((tmp_path / "after.img").read_bytes()), LAYOUTS["frame"]
    recovery = recover(device, geometry, layout, scrub=False)
    assert (recovery.repairs, fsck(device, tmp_path)) == (Repairs(), [])
    bounds = [frame.max_error for frame in recovery.frames]
    assert len(bounds) == frames > 700_000 / sum(recovery.frames[0].sizes)
    assert bounds[0] == 0 < min(bounds[1:])
    with mount(device, geometry) as volume:
        for frame in recovery.frames:
            image = lecstream.decode(volume.read_file(layout.path(frame.tag)))
            assert peak_error(image, samples) <= frame.max_error


@pytest.mark.parametrize(
    "changes",
    [
        {"FF_FS_EXFAT": 0, "FF_USE_LFN": 0, "FF_USE_CHMOD": 0, "FF_FS_TINY": 1},
        {"FF_LFN_UNICODE": 1, "FF_LBA64": 1, "FF_MAX_SS": 4096, "FF_FS_LOCK": 20, "FF_FS_RPATH": 2},
    ],
    ids=["least", "most"],
)
def test_it_compiles_without_a_warning_under_other_ffconf_h(changes, tmp_path):
    for header in find_source(None).glob("*.h"):
        text = header.read_text("latin-1")
        for option, value in changes.items():
            text = re.sub(rf"(#define {option}\s+)\d+", rf"\g<1>{value}", text)
        (tmp_path / header.name).write_text(text, "latin-1")
    command = ["arm-none-eabi-gcc", *CORTEX_M4, *WARNINGS, "-Werror", "-fsyntax-only"]
    subprocess.run([*command, f"-I{tmp_path}", f"-I{PORT}/codec", *RECORDER], check=True)
