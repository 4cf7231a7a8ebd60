"""Packing and kinds are told by content, and limits are enforced quickly."""

import bz2
import gzip
import io
import lzma
import os
import tarfile
import threading
import zipfile

import hatanaka
import ncompress
import pytest

from ionodesk.formats import unpack
from ionodesk.formats.files import identify, read_file
from ionodesk.jobs.progress import Cancelled
from tests.formats.rinex_samples import epoch, header, read, record, sample, values_of


def archive(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return buffer.getvalue()


def compress(content):
    return ncompress.compress(content)


def tarred(content):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w") as file:
        member = tarfile.TarInfo("./day/one")
        member.size = len(content)
        file.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


@pytest.mark.parametrize("version", [2, 3])
def test_any_nesting_under_a_name_that_lies(tmp_path, version):
    text, truth = sample(version)
    content = hatanaka.rnx2crx(text).replace("\n", "\r\n").encode("utf-8-sig") + b"\r\n\r\n"
    for pack in (
        ncompress.compress,
        bz2.compress,
        lambda c: archive({"a.txt": c}),
        lzma.compress,
        tarred,
        gzip.compress,
    ):
        content = pack(content)
        found = read(tmp_path, content, "orbits.sp3")
        assert (values_of(found.value), found.warnings) == (truth, ())
    assert identify(tmp_path / "orbits.sp3")[0].station == "TEST"


def test_gzip_streams_end_to_end(tmp_path):
    text, truth = sample()
    content = gzip.compress(text[:999].encode()) + gzip.compress(text[999:].encode()) + bytes(100)
    assert values_of(read(tmp_path, content).value) == truth


def test_each_member_of_a_zip_file_stands_alone(tmp_path):
    text, _ = sample()
    members = {"b/two": gzip.compress(text.encode())[:30], "a": text, "c": "Read me", "__MACOSX/._a": "x"}
    (path := tmp_path / "day.zip").write_bytes(archive(members))
    found = [(c.name.removeprefix(str(path)), c.error is None) for c in read_file(path)]
    assert found == [("/a", True), ("/b/two", False), ("/c", False)]
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("content", "kind", "words"),
    [
        (b"", "empty", "is empty"),
        (b"\n<!DOCTYPE html><html>Log in</html>", "html", "login"),
        (b"Data of the airport's receivers.\n", "text", "no known"),
        (bytes(range(256)), "unknown", "no known"),
        (
            record("     2.11           METEOROLOGICAL DATA", "RINEX VERSION / TYPE"),
            "meteorological",
            "meteor",
        ),
        (record("     3.04           C                   G", "RINEX VERSION / TYPE"), "clock", "clock"),
        (header()[:300], "observations", "END OF HEADER"),
        (header(), "observations", "no whole epoch"),
    ],
)
def test_what_cannot_be_used_is_named(tmp_path, content, kind, words):
    found = read(tmp_path, content, "site0010.21d.Z")
    assert found.kind == kind
    assert words in found.error.cause
    assert "site0010.21d.Z" in str(found.error)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes here")
def test_what_is_no_file_does_not_block(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert "not an ordinary file" in read_file(tmp_path / "pipe")[0].error.cause
    assert "cannot be read" in read_file(tmp_path / "gone")[0].error.cause


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        compress,
        lambda c: archive({"a": c}),
        lambda c: gzip.compress(gzip.compress(c)),
    ],
)
def test_a_bomb_behind_a_true_header_is_refused(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(unpack, "FREE_BYTES", 1 << 18)
    found = read(tmp_path, pack(header().encode() + b"\n" * 4_000_000))
    assert "decompression bomb" in found.error.cause


def test_a_bomb_of_many_small_streams_is_refused(tmp_path):
    content = gzip.compress(header().encode()) + gzip.compress(b" " * 1023 * 60 + b"\n") * 20_000
    assert "decompression bomb" in read(tmp_path, content).error.cause


def test_the_limits_on_nesting_members_and_lines(tmp_path, monkeypatch):
    content = sample()[0].encode()
    for _ in range(unpack.MOST_LAYERS + 1):
        content = gzip.compress(content)
    assert "8 layers" in read(tmp_path, content).error.cause
    assert "a line over the limit" in read(tmp_path, header() + "7" * 200_000).error.cause
    monkeypatch.setattr(unpack, "MOST_MEMBERS", 3)
    assert "limit of 3 files" in read(tmp_path, archive(dict.fromkeys("abcd", "x"))).error.cause


@pytest.mark.parametrize("pack", [bytes, compress, hatanaka.rnx2crx])
def test_cancelling_leaves_no_thread_behind(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(unpack, "CHUNK_BYTES", 4096)
    threads = threading.active_count()

    def cancel(fraction, text):
        raise Cancelled

    with pytest.raises(Cancelled):
        read(tmp_path, pack(sample(epochs=400)[0].encode()), progress=cancel)
    assert threading.active_count() == threads


def test_compact_files_joined_end_to_end_keep_their_own_headers(tmp_path):
    text, truth = sample()
    later = header(types=("L2W", "L1C")) + epoch(3, 900, {"G02": [2.0, 1.0]})
    other = header(marker="ELSE") + epoch(3, 930, {"G02": [7.0] * 7})
    found = read(tmp_path, "".join(map(hatanaka.rnx2crx, (text, later, other))))
    assert values_of(found.value) == truth | {(900, "G02", "L2W"): 2.0, (900, "G02", "L1C"): 1.0}
    assert ["another station, ELSE" in warning for warning in found.warnings] == [True]
