"""Compact RINEX (Hatanaka 2008), expanded as it streams through the `crx2rnx` of the hatanaka package."""

import importlib.util
import re
import subprocess
import sys
import tempfile
import threading
from collections.abc import Generator, Iterator
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import IO

from ionodesk.errors import FileError
from ionodesk.formats.hatanaka_input import fit_for_expanding
from ionodesk.formats.stream import CHUNK_BYTES, Stream
from ionodesk.formats.text import decode_line, printable

_FIRST_LINE = b"COMPACT RINEX FORMAT"


def is_compact(head: bytes) -> bool:
    """Whether a text starts like Compact RINEX."""
    return _FIRST_LINE in head[:100]


def expanded(stream: Stream) -> Generator[bytes, None, None]:
    """The RINEX text. Damage ends it at the last whole epoch, since each value builds on those before.

    Files joined end to end are expanded one by one, or the program would drop the later headers.
    """
    for _, numbered in groupby(_by_file(stream), key=lambda piece: piece[0]):
        yield from _expanded_file(stream, fit_for_expanding(stream, (block for _, block in numbered)))
        if stream.notes.cut:  # What follows would be joined to half an epoch.
            return


def _by_file(stream: Stream) -> Iterator[tuple[int, bytes]]:
    """Blocks of whole lines, each with the number of the file that it comes from."""
    number = 0
    for block in stream.blocks():
        start, marker_at = 0, block.find(_FIRST_LINE)
        while marker_at >= 0:
            line = block.rfind(b"\n", 0, marker_at) + 1
            if block[start:line].strip():
                yield number, block[start:line]
            number, start, marker_at = number + 1, line, block.find(_FIRST_LINE, marker_at + 1)
        yield number, block[start:]


def _expanded_file(stream: Stream, blocks: Iterator[bytes]) -> Iterator[bytes]:
    failures: list[BaseException] = []
    with tempfile.TemporaryFile() as complaints:
        with _started(stream.name, complaints) as process:
            assert process.stdin is not None and process.stdout is not None
            feeder = threading.Thread(target=_feed, args=(blocks, process.stdin, failures), daemon=True)
            feeder.start()
            try:
                while chunk := process.stdout.read(CHUNK_BYTES):
                    yield chunk
                process.wait()
            finally:
                process.kill()
                feeder.join()
        if failures:
            raise failures[0]
        if process.returncode:
            complaints.seek(0)
            _note(stream, process.returncode, decode_line(complaints.read(2000)))


def _started(name: str, complaints: IO[bytes]) -> "subprocess.Popen[bytes]":
    # Found without importing the package, which takes longer than expanding a small file.
    package = importlib.util.find_spec("hatanaka")
    folder = Path(package.origin).parent if package and package.origin else Path("hatanaka")
    program = folder / "bin" / ("crx2rnx.exe" if sys.platform == "win32" else "crx2rnx")
    try:
        return subprocess.Popen(
            [str(program.absolute()), "-"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=complaints,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise FileError(name, f"is Compact RINEX, and crx2rnx does not start: {error.strerror}") from error


def _feed(blocks: Iterator[bytes], pipe: IO[bytes], failures: list[BaseException]) -> None:
    try:
        pipe.writelines(blocks)
    except OSError:
        pass  # The program has stopped, and says why.
    except BaseException as failure:
        failures.append(failure)
    finally:
        with suppress(OSError):
            pipe.close()


def _note(stream: Stream, status: int, complaint: str) -> None:
    found = re.search(r"line\W+(\d+)", complaint)
    where = f" at its line {found[1]}" if found else ""
    if status == 2:
        stream.notes.add(f"Compact RINEX is irregular{where}: {printable(complaint)[:120]}")
        return
    stream.notes.cut = True
    fault = "cut off" if "truncated" in complaint else "damaged"
    stream.notes.cut_off(f"the Compact RINEX is {fault}{where}: nothing after that can be read")
