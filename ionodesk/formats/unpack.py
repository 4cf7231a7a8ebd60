"""Compression and archives, told by content and undone in any order, within limits."""

import bz2
import io
import lzma
import stat
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

from ionodesk.errors import FileError
from ionodesk.filesystem import is_clutter, reachable, why_unreadable
from ionodesk.formats.hatanaka_stream import expanded, is_compact
from ionodesk.formats.stream import CHUNK_BYTES, Notes, RefusedError, Stream
from ionodesk.formats.text import plain_chunks, printable
from ionodesk.formats.ublox import holds_ublox
from ionodesk.jobs.progress import Progress, silent

MOST_BYTES = 8 << 30
"""Of any one layer of a file, unpacked. A 1 Hz day of every constellation is 1 to 2 GB."""
MOST_LAYERS = 8
MOST_MEMBERS = 20_000
MOST_RATIO = 200
"""Of one layer of compression, once it has given `FREE_BYTES`. RINEX packs by 3 to 20."""
MOST_TOTAL_RATIO = 1000
FREE_BYTES = 8 << 20

NETCDF_STARTS = (b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_SPOOL_BYTES = 32 << 20
_PACKED_CHUNK_BYTES = 1 << 17

_DECOMPRESSORS: dict[bytes, tuple[str, Callable[[], Any]]] = {
    b"\x1f\x8b": ("gzip", lambda: zlib.decompressobj(31)),
    b"BZh": ("bzip2", bz2.BZ2Decompressor),
    b"\xfd7zXZ\x00": ("xz", lambda: lzma.LZMADecompressor(memlimit=256 << 20)),
}


def unpack(
    path: Path, progress: Progress = silent, *, heads_only: bool = False
) -> Generator[Stream | FileError, None, None]:
    """Each file within a file, as plain text with `\\n` line ends, or the reason why it cannot be had.

    Read each stream before asking for the next, and close the generator. Reading may raise `FileError`.
    With `heads_only` a stream may end early, and Compact RINEX stays compact: its header is plain.
    """
    try:
        status = reachable(path).stat()
        if not stat.S_ISREG(status.st_mode):
            raise FileError(path, "is not an ordinary file")
        if status.st_size > MOST_BYTES:
            raise RefusedError(path, f"is over the limit of {MOST_BYTES >> 30} GB")
        with reachable(path).open("rb") as file:
            yield from _Unpacker(path, file, status.st_size, progress, heads_only).streams()
    except OSError as error:
        yield _unreadable(path, error)
    except FileError as error:
        yield error


def _unreadable(path: Path, error: OSError) -> FileError:
    return RefusedError(path, why_unreadable(path, error))


class _Unpacker:
    def __init__(self, path: Path, file: IO[bytes], size: int, progress: Progress, heads_only: bool) -> None:
        self._path, self._file, self._size = path, file, size
        self._progress, self._heads_only = progress, heads_only
        self._chunk_bytes = 1 << 14 if heads_only else CHUNK_BYTES
        self._members = 0
        self._unpacked_bytes = 0

    def streams(self) -> Iterator[Stream | FileError]:
        yield from self._opened(Stream(str(self._path), self._file_chunks()), 0)

    def _report(self) -> None:
        self._progress(min(self._file.tell() / max(self._size, 1), 0.999), f"Reading {self._path.name}")

    def _reported(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            self._report()
            yield chunk

    def _file_chunks(self) -> Iterator[bytes]:
        try:
            chunk = self._file.read(min(self._chunk_bytes, _PACKED_CHUNK_BYTES))
            size = _PACKED_CHUNK_BYTES if chunk.startswith(tuple(_DECOMPRESSORS)) else CHUNK_BYTES
            while chunk:
                yield chunk
                chunk = self._file.read(min(size, self._chunk_bytes))
        except OSError as error:
            raise _unreadable(self._path, error) from error

    def _opened(self, stream: Stream, depth: int) -> Iterator[Stream | FileError]:
        try:
            if depth > MOST_LAYERS:
                raise RefusedError(stream.name, f"is packed in more than the limit of {MOST_LAYERS} layers")
            head = stream.peek(512)
            magic = next((magic for magic in _DECOMPRESSORS if head.startswith(magic)), None)
            if magic or head.startswith(b"\x1f\x9d"):
                with closing(
                    self._inflated(stream, magic) if magic else self._uncompressed(stream)
                ) as chunks:
                    yield from self._opened(Stream(stream.name, chunks, stream.notes), depth + 1)
            elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                yield from self._unzipped(stream, depth)
            elif head[257:262] == b"ustar":
                yield from self._untarred(stream, depth)
            elif head.startswith(NETCDF_STARTS):
                yield stream
            elif holds_ublox(stream):  # Binary, so its line ends must stay.
                yield Stream(stream.name, self._reported(iter(stream)), stream.notes)
            else:
                yield from self._text(Stream(stream.name, plain_chunks(stream, head), stream.notes))
        except FileError as error:
            if self._exhausted and depth:
                raise
            yield error

    def _text(self, text: Stream) -> Iterator[Stream]:
        if self._heads_only or not is_compact(text.peek(100)):
            yield Stream(text.name, self._reported(iter(text)), text.notes)
            return
        with closing(expanded(text)) as chunks:
            plain = plain_chunks(chunks, b"")  # On Windows the program that expands it ends lines with CRLF.
            yield Stream(text.name, self._reported(self._limited(text.name, plain, None)), text.notes)

    @property
    def _exhausted(self) -> bool:
        most = min(4 * MOST_BYTES, 2 * FREE_BYTES + MOST_TOTAL_RATIO * self._size)
        return self._unpacked_bytes > most or self._members > MOST_MEMBERS

    def _check(self, name: str, added: int, produced: int, consumed: int | None) -> None:
        """Refuse a layer that has grown past what any data file does."""
        self._unpacked_bytes += added
        if produced > MOST_BYTES:
            raise RefusedError(name, f"unpacks to more than the limit of {MOST_BYTES >> 30} GB")
        if self._exhausted or (consumed is not None and produced > max(FREE_BYTES, MOST_RATIO * consumed)):
            raise RefusedError(
                name,
                f"unpacks to over {MOST_RATIO} times its size, the limit: it may be a decompression bomb",
            )

    def _limited(self, name: str, chunks: Iterator[bytes], consumed: int | None) -> Iterator[bytes]:
        produced = 0
        for chunk in chunks:
            produced += len(chunk)
            self._check(name, len(chunk), produced, consumed)
            yield chunk

    def _inflated(self, stream: Stream, magic: bytes) -> Generator[bytes, None, None]:
        """gzip, bzip2 or xz, also several streams end to end."""
        kind, make = _DECOMPRESSORS[magic]
        decompressor, produced, consumed = make(), 0, 0
        pending = b""
        while True:
            if decompressor.eof:
                pending = decompressor.unused_data + stream.read(len(magic))
                if not pending.startswith(magic):
                    if pending.strip(b"\x00\r\n\x1a"):
                        stream.notes.left_out(f"bytes after the end of the {kind} stream are ignored")
                    return
                decompressor = make()
            fed = pending or (stream.read(1 << 15) if getattr(decompressor, "needs_input", True) else b"")
            try:
                chunk = decompressor.decompress(fed, self._chunk_bytes)
            except (zlib.error, OSError, lzma.LZMAError, EOFError) as error:
                # What came before cannot be trusted either: the fault shows only some way after it.
                raise RefusedError(
                    stream.name, f"its {kind} compression is damaged: fetch it again"
                ) from error
            pending = getattr(decompressor, "unconsumed_tail", b"")
            left = decompressor.unused_data if decompressor.eof else pending
            if not (chunk or fed or decompressor.eof or stream.peek(1)):
                stream.notes.cut = True
                stream.notes.cut_off(f"the {kind} stream is cut off")
                return
            produced, consumed = produced + len(chunk), consumed + len(fed) - len(left)
            self._check(stream.name, len(chunk), produced, consumed)
            yield chunk

    def _uncompressed(self, stream: Stream) -> Generator[bytes, None, None]:
        """Unix compress. Its library only pushes, so the text waits in a scratch file."""
        import ncompress

        produced = consumed = 0
        failures: list[BaseException] = []
        unpacker = self

        class Source(io.RawIOBase):
            def read(self, size: int = -1) -> bytes:
                # No exception may cross the library; running dry is how it is stopped.
                nonlocal consumed, produced
                try:
                    unpacker._report()
                    added, produced = spool.tell() - produced, spool.tell()
                    unpacker._check(stream.name, added, produced, consumed)
                    chunk = b"" if unpacker._heads_only and produced > 1 << 16 else stream.read(size)
                except BaseException as failure:
                    failures.append(failure)
                    return b""
                consumed += len(chunk)
                return chunk

        with tempfile.SpooledTemporaryFile(_SPOOL_BYTES) as spool:
            try:
                ncompress.decompress(Source(), spool)
            except (ValueError, OSError, RuntimeError):
                failures.append(RefusedError(stream.name, "its Unix compression is damaged: fetch it again"))
            if failures:
                raise failures[0]
            self._check(stream.name, spool.tell() - produced, spool.tell(), consumed)
            spool.seek(0)
            while chunk := spool.read(self._chunk_bytes):
                yield chunk

    def _member(
        self, archive: Stream, name: str, chunks: Iterator[bytes], depth: int
    ) -> Iterator[Stream | FileError]:
        self._members += 1
        if self._members > MOST_MEMBERS:
            raise RefusedError(archive.name, f"holds more than the limit of {MOST_MEMBERS} files")
        if self._exhausted:
            self._check(archive.name, 0, 0, None)
        if not any(is_clutter(part) and part != ".." for part in PurePosixPath(name).parts):
            yield from self._opened(Stream(f"{archive.name}/{printable(name)}", chunks, Notes()), depth + 1)

    def _unzipped(self, stream: Stream, depth: int) -> Iterator[Stream | FileError]:
        with tempfile.SpooledTemporaryFile(_SPOOL_BYTES) as spool:
            if depth:  # A zip file is read from its end.
                spool.writelines(self._reported(iter(stream)))
            try:
                archive = zipfile.ZipFile(spool if depth else self._file)
            except Exception as error:  # The library has many names for a damaged directory.
                raise RefusedError(
                    stream.name, "the zip file is cut off or damaged: fetch it again"
                ) from error
            for member in archive.infolist():  # The library does this on Windows alone.
                member.filename = member.filename.replace("\\", "/")
            members = [member for member in archive.infolist() if not member.filename.endswith("/")]
            if not members:
                raise FileError(stream.name, "is a zip file with nothing in it")
            if len(members) > MOST_MEMBERS:
                raise RefusedError(stream.name, f"holds more than the limit of {MOST_MEMBERS} files")
            for member in sorted(members, key=lambda member: member.filename):
                chunks = self._zip_chunks(f"{stream.name}/{printable(member.filename)}", archive, member)
                yield from self._member(stream, member.filename, chunks, depth)

    def _zip_chunks(self, name: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
        if member.flag_bits & 1:
            raise RefusedError(name, "is protected by a password: unpack it first")
        self._check(name, 0, member.file_size, member.compress_size)
        try:
            with archive.open(member) as file:
                yield from self._limited(
                    name, iter(lambda: file.read(self._chunk_bytes), b""), member.compress_size
                )
        except NotImplementedError as error:
            raise RefusedError(name, "is zipped by an unusual method: unpack it first") from error
        except FileError:
            raise
        except Exception as error:
            raise RefusedError(name, "is damaged within the zip file: fetch it again") from error

    def _untarred(self, stream: Stream, depth: int) -> Iterator[Stream | FileError]:
        damaged = RefusedError(stream.name, "the tar file is cut off or damaged: fetch it again")

        def chunks(file: IO[bytes]) -> Iterator[bytes]:
            try:
                yield from iter(lambda: file.read(self._chunk_bytes), b"")
            except tarfile.TarError as error:
                raise damaged from error

        try:
            with tarfile.open(fileobj=cast(IO[bytes], stream), mode="r|", bufsize=1 << 16) as archive:
                for member in archive:
                    self._report()
                    file = archive.extractfile(member) if member.isfile() and not member.issparse() else None
                    yield from self._member(
                        stream, member.name if file else ".skipped", chunks(file or io.BytesIO()), depth
                    )
        except (tarfile.TarError, ValueError) as error:
            raise damaged from error
