"""Seeded properties: what is written is read back, and a damaged file gives right data or a clear error."""

import bz2
import gzip
import io
import random
import zipfile

import hatanaka
import ncompress
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ionodesk.formats.files import identify, read_file
from tests.formats.ismr_samples import ismr_text
from tests.formats.rinex_samples import epoch, header, read, sample, values_of


def zipped(content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("member", content)
    return buffer.getvalue()


PACKINGS = {
    "plain": bytes,
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "compress": lambda content: ncompress.compress(content),
    "zip": zipped,
    "compact": hatanaka.rnx2crx,
}
numbers = st.none() | st.integers(-(10**12) + 1, 10**13 - 1).filter(bool).map(lambda n: n / 1000)
names = st.builds("{}{:02d}".format, st.sampled_from("GRE"), st.integers(1, 99))


@given(st.sampled_from([2, 3]), st.integers(1, 18), st.data())
def test_what_is_written_is_read_back_to_the_last_digit(tmp_path_factory, version, count, draw):
    types = [f"{kind}{band}{'X' * (version - 2)}" for band in "125678" for kind in "CLS"][:count]
    rows = st.dictionaries(names, st.lists(numbers, min_size=count, max_size=count), max_size=26)
    epochs = draw.draw(
        st.dictionaries(st.integers(0, 10**6).map(lambda n: n / 8), rows, min_size=1, max_size=3)
    )
    text = header(version, types) + "".join(
        epoch(version, second, epochs[second]) for second in sorted(epochs)
    )
    if draw.draw(st.booleans()):
        text = "\n".join(line.rstrip() for line in text.split("\n"))
    content = read(tmp_path_factory.getbasetemp(), text)
    assert content.warnings == ()
    assert values_of(content.value) == {
        (second, name, kind): value
        for second, own in epochs.items()
        for name, row in own.items()
        for kind, value in zip(types, row, strict=True)
        if value is not None
    }


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("packing", PACKINGS)
def test_a_file_cut_anywhere_gives_its_whole_epochs_or_an_error(tmp_path, version, packing):
    text, truth = sample(version)
    packed = PACKINGS[packing](text.encode())
    assert values_of(read(tmp_path, packed).value) == truth
    for size in random.Random(2).sample(range(len(packed)), 40):
        content = read(tmp_path, packed[:size])
        if content.error:
            assert content.error.cause
            continue
        found = values_of(content.value)
        last = max(key[0] for key in found)
        assert found.items() <= truth.items()
        # Only the record that was cut may lack values.
        assert all(key in found for key in truth if key[0] <= last and key[:2] != (last, "E31"))
        assert content.warnings or packing in ("plain", "compress", "compact")


@pytest.mark.parametrize("packing", ["gzip", "bzip2", "zip"])
def test_a_changed_byte_under_a_checksum_never_changes_a_value(tmp_path, packing):
    text, truth = sample()
    rng = random.Random(3)
    for _ in range(60):
        packed = bytearray(PACKINGS[packing](text.encode()))
        packed[rng.randrange(len(packed))] ^= 1 << rng.randrange(8)
        content = read(tmp_path, bytes(packed))
        assert content.error or values_of(content.value).items() <= truth.items()


@pytest.mark.parametrize("version", [2, 3])
def test_rubbish_in_the_body_never_becomes_a_value(tmp_path, version):
    text, truth = sample(version)
    rng = random.Random(4)
    for _ in range(200):
        damaged = bytearray(text.encode())
        at, size = rng.randrange(len(header(version)), len(text)), rng.choice([1, 1, 3, 40, 300])
        damaged[at : at + rng.choice([0, size])] = rng.choices(b"\x00\xff#?x\n", k=size)
        assert values_of(read(tmp_path, bytes(damaged)).value).items() <= truth.items()


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 5])):
        at, size = rng.randrange(len(content) + 1), rng.choice([1, 1, 2, 19, 200])
        filling = rng.choice([b"", bytes(rng.choices(b"0123456789 .-+EDG>*\n", k=size)), rng.randbytes(size)])
        content[at : at + rng.choice([0, size, size, len(content)])] = filling
    return bytes(content)


PUBLIC_FILES = (
    "formats/obs/aiub0000.00o",
    "formats/obs/demo3.10o",
    "formats/obs/aopr0010.17d",
    "formats/obs/bogi1210.09d.Z",
    "formats/nav/Example_Mixed_Rinex305.n",
    "formats/nav/Example_GPS_Rinex400.n",
    "formats/nav/amel0010.21g",
    "formats/sp3/co108870.sp3",
    "formats/other/jplg0010.17i.gz",
    "formats/other/CAS0OPSRAP_20240100000_01D_01D_DCB.BIA.gz",
    "real/hawaii-2012-302/P1P21210.DCB",
    "almanacs/current.al3",
    "almanacs/q2019034.alm",
)


@pytest.mark.parametrize("name", [*PUBLIC_FILES, "synthetic ISMR"])
def test_no_damage_to_any_kind_of_file_is_a_crash(data, tmp_path, name, rounds=30):
    whole = (data / name).read_bytes() if name in PUBLIC_FILES else ismr_text().encode()
    whole = (gzip.decompress(whole) if name.endswith(".gz") else whole)[: 60_000 if "17i" in name else 20_000]
    rng, path = random.Random(5), tmp_path / "file"
    for _ in range(rounds):
        path.write_bytes(damaged(whole, rng))
        (content,), _ = read_file(path), identify(path)
        assert (content.value is None) != (content.error is None)
        if content.kind == "ismr" and content.value:
            assert not np.any((content.value.s4 < 0) | (content.value.s4 > 5))
        if content.kind in ("navigation", "sp3") and content.value:
            times_s = content.value.reference_times_s[:20] + 100
            for satellite in content.value.satellites:
                radius_m = np.linalg.norm(content.value.positions_m(satellite, times_s), axis=1)
                assert not np.any(radius_m > 1e9)
