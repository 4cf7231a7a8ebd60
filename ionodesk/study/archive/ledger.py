"""What a survey has done so far, kept in the cache so that a killed one goes on where it stopped.

An archive means hundreds of thousands of small entries, so they share one SQLite file, in which each is
committed whole or not at all.
"""

import hashlib
import sqlite3
import zlib
from contextlib import suppress
from typing import Self, TypeVar

from pydantic import TypeAdapter

from ionodesk.locations import cache_dir
from ionodesk.study.archive.cache import code_version

T = TypeVar("T")


class Ledger:
    """A store of values by key.

    An entry that is damaged, or another version's, is absent. For use on one thread.
    """

    def __init__(self, *, enabled: bool = True) -> None:
        self.enabled = enabled
        self.fault = ""
        """Why entries could not be kept. The work goes on without them."""
        self._path = cache_dir() / "survey.sqlite"
        self._database: sqlite3.Connection | None = None
        if enabled:
            self._open(again=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close()

    def get(self, key: str, kind: TypeAdapter[T]) -> T | None:
        """The value, if it is there."""
        digest = _digest(key)
        match self._execute("SELECT value, crc FROM entries WHERE key = ?", digest):
            case (bytes(value), crc) if crc == zlib.crc32(digest + value):
                with suppress(ValueError):
                    return kind.validate_json(value)
        return None

    def put(self, key: str, kind: TypeAdapter[T], value: T) -> None:
        """Keep a value."""
        with suppress(ValueError):  # A file's name that is not Unicode.
            digest, text = _digest(key), kind.dump_json(value)
            self._execute("REPLACE INTO entries VALUES (?, ?, ?)", digest, text, zlib.crc32(digest + text))

    def _execute(self, statement: str, *values: object) -> object:
        try:
            return self._database and self._database.execute(statement, values).fetchone()
        except sqlite3.Error as error:
            self._recover(error, again=True)
            return None

    def _open(self, *, again: bool) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._database = sqlite3.connect(self._path, timeout=5, isolation_level=None)
            self._database.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;"
                "CREATE TABLE IF NOT EXISTS entries (key BLOB PRIMARY KEY, value BLOB, crc INTEGER)"
            )
        except (sqlite3.Error, OSError) as error:
            self._recover(error, again=again)

    def _recover(self, error: Exception, *, again: bool) -> None:
        """Recover from an error of the database.

        A damaged file is begun anew. A full, locked or read-only one is left alone.
        """
        self._close()
        if again and getattr(error, "sqlite_errorname", "").startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            with suppress(OSError):
                for ending in ("", "-wal", "-shm"):
                    self._path.with_name(self._path.name + ending).unlink(missing_ok=True)
            self._open(again=False)
        else:
            self.fault = (
                f"The survey's progress cannot be kept in {self._path} ({error}), so it cannot resume."
            )

    def _close(self) -> None:
        if self._database:
            with suppress(sqlite3.Error):
                self._database.close()
        self._database = None


def _digest(key: str) -> bytes:
    return hashlib.sha256(f"{code_version()} {key}".encode(errors="surrogatepass")).digest()
