from io import BytesIO

import pytest

from firmware_sim.card.filesystem.device import BLANK, BlockDevice, Traffic, Write


def test_io_is_counted_and_logged_by_the_sector():
    device = BlockDevice(10)
    device.log = []
    device.write(3, b"a" * 512 + b"b" * 512)
    assert device.read(2, 3) == BLANK + b"a" * 512 + b"b" * 512
    assert device.traffic == Traffic(reads=3, writes=2)
    assert device.log == [(3, b"a" * 512), (4, b"b" * 512)]


def test_io_goes_to_the_innermost_account_alone():
    device, outer, inner = BlockDevice(10), Traffic(), Traffic()
    with device.charging(outer):
        with device.charging(inner):
            device.read(0, 2)
        device.write(0, BLANK)
    assert (outer, inner) == (Traffic(0, 1), Traffic(2, 0))


def test_a_torn_write_keeps_the_end_of_the_old_sector_and_spares_a_copy():
    device = BlockDevice(1)
    device.write(0, b"o" * 512)
    twin = device.copy()
    device.tear(Write(0, b"n" * 512), 5)
    assert (device.peek(0), twin.peek(0)) == (b"n" * 5 + b"o" * 507, b"o" * 512)


@pytest.mark.parametrize("sparse", [True, False])
def test_an_image_has_every_sector(sparse):
    device, file = BlockDevice(5), BytesIO()
    device.write(2, b"x" * 512)
    device.save(file, sparse)
    assert file.getvalue() == BLANK * 2 + b"x" * 512 + BLANK * 2
