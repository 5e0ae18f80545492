import pytest

from firmware_sim.card.filesystem.card_format import choose_format
from firmware_sim.card.filesystem.fatfs import HollowBytes
from firmware_sim.card.filesystem.geometry import format_card
from firmware_sim.card.filesystem.volume import CardError, mount

GEOMETRY = choose_format(3_000_000, 512, "fat16")
EXFAT = choose_format(3_000_000, 512, "exfat")


@pytest.fixture(params=[GEOMETRY, EXFAT], ids=["fat16", "exfat"])
def volume(request):
    with mount(format_card(request.param, free=20 * 512), request.param) as volume:
        volume.make_folder("D")
        file = volume.open("D/A.BIN", "create")
        file.write(bytes(range(256)) * 10)
        file.close()
        yield volume


def test_files_are_listed_and_read_back(volume):
    assert volume.walk() == ["D/A.BIN"]
    assert volume.read_file("D/A.BIN") == bytes(range(256)) * 10


@pytest.mark.parametrize(("offset", "data"), [(700, b""), (0, b"x" * 600), (2560, b"longer")])
def test_a_file_is_rewritten_from_an_offset_on(volume, offset, data):
    old = volume.read_file("D/A.BIN")
    volume.rewrite("D/A.BIN", offset, data)
    assert volume.read_file("D/A.BIN") == old[:offset] + data


@pytest.mark.parametrize("geometry", [GEOMETRY, EXFAT])
def test_hollow_bytes_cost_what_real_ones_do(geometry):
    def cost(make):
        with mount(format_card(geometry), geometry) as volume:
            staged, file = volume.open("S", "create"), volume.open("F", "create")
            for size in (700, 5000, 3, 20000):
                staged.write(make(size))
                file.write(make(size + 11))
            staged.seek(0)
            file.copy_from(staged, 4096)
            staged.discard()
            file.close()
            size = len(volume.read_file("F"))
            return volume.device.traffic, volume.device.busy, size, volume.free_clusters

    assert cost(HollowBytes) == cost(lambda size: b"x" * size)


def test_a_refusal_names_the_file_and_the_reason(volume):
    with pytest.raises(CardError, match=r"open D/B\.BIN: FR_NO_FILE"):
        volume.read_file("D/B.BIN")
    with pytest.raises(CardError, match="no cluster is free"):
        volume.open("B.BIN", "create").write(bytes(20 * 512))


@pytest.mark.parametrize("volume", [GEOMETRY], indirect=True)
def test_a_file_whose_chain_breaks_off_is_read_that_far(volume):
    before, volume.device.log = volume.device.copy(), []
    file = volume.open("D/A.BIN", "update")
    file.seek(1024)
    file.truncate()
    file.close()
    *fats, directory = volume.device.log
    assert [write.sector for write in fats] == [fat.start for fat in GEOMETRY.fats]
    assert directory.sector == GEOMETRY.sectors_of(2).start
    before.sectors.update(fats)
    with mount(before, GEOMETRY) as interrupted:
        assert interrupted.read_remains("D/A.BIN") == bytes(range(256)) * 4
        with pytest.raises(CardError, match="FR_INT_ERR"):
            interrupted.read_file("D/A.BIN")


@pytest.mark.parametrize("call", ["read", "list"])
def test_ctrl_c_inside_fatfs_is_still_ctrl_c(volume, call, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), mount(volume.device.copy(), volume.geometry) as other:
        file = other.open("D/A.BIN", "read")
        monkeypatch.setattr(other.device, "read", interrupt)
        file.read(4096) if call == "read" else other.walk()
