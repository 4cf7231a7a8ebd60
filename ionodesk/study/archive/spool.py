"""Values kept on disk in place of a list or dict that would grow with an archive."""

import pickle
import sqlite3
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Generic, TypeVar

from ionodesk.errors import IonoDeskError

T = TypeVar("T")
Key = str | float | date

CACHE_KB = 256
"""A spool smaller than this never reaches the disk, and a larger one takes no more memory."""
_BATCH = 64


class Spool(Generic[T]):
    """Values under keys, in the order of the keys and then of their arrival. Safe to share between threads.

    They lie in a temporary SQLite file that no one else can open, and that the system removes however the
    program ends. So pickles are safe here, as they would not be in the cache. Nothing may be added while a
    spool is being iterated.
    """

    def __init__(self) -> None:
        self._database: sqlite3.Connection | None = None
        self._lock = threading.RLock()
        self._count = 0
        self._fault = ""

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[T]:
        return self.onward(0)

    def __contains__(self, key: Key) -> bool:
        if not self._count:
            return False
        with self._opened() as database:
            rows = database.execute("SELECT 1 FROM spool WHERE key = ? LIMIT 1", (_stored(key),))
            return bool(rows.fetchall())

    def onward(self, start: int) -> Iterator[T]:
        """The values from this position on."""
        return self._values("ORDER BY key, rowid LIMIT -1 OFFSET ?", start)

    def under(self, key: Key) -> Iterator[T]:
        """The values of one key."""
        return self._values("WHERE key = ? ORDER BY rowid", _stored(key))

    def add(self, key: Key, value: T) -> None:
        """Keep a value after any others of its key."""
        with self._opened() as database:
            database.execute("INSERT INTO spool VALUES (?, ?)", (_stored(key), pickle.dumps(value)))
            self._count += 1

    def put(self, key: Key, value: T) -> None:
        """Keep a value in place of any others of its key."""
        with self._opened() as database:
            self._count -= database.execute("DELETE FROM spool WHERE key = ?", (_stored(key),)).rowcount
            self.add(key, value)

    def add_first(self, key: Key, value: T) -> bool:
        """Keep a value unless its key has one. Returns whether it was kept."""
        with self._lock:
            if is_first := key not in self:
                self.add(key, value)
        return is_first

    def _values(self, clause: str, argument: object) -> Iterator[T]:
        if not self._count:
            return
        with self._opened() as database:
            cursor = database.execute(f"SELECT value FROM spool {clause}", (argument,))
        while True:
            with self._opened():
                rows = cursor.fetchmany(_BATCH)
            yield from (pickle.loads(value) for (value,) in rows)
            if len(rows) < _BATCH:
                return

    @contextmanager
    def _opened(self) -> Iterator[sqlite3.Connection]:
        with self._lock:
            try:
                if not self._fault:
                    self._database = self._database or self._connect()
                    yield self._database
                    return
            except sqlite3.DatabaseError as error:
                self._fault = str(error)  # For good: values may be missing now.
            raise IonoDeskError(
                f"An archive's lists cannot be kept in the temporary folder ({self._fault}). Make room "
                "there, or name another folder in the variable TMPDIR (on Windows, TMP)."
            )

    def _connect(self) -> sqlite3.Connection:
        database = sqlite3.connect("", isolation_level=None, check_same_thread=False)
        weakref.finalize(self, database.close).atexit = False  # A thread may still be reading then.
        # The transaction never ends, so pages are written only when the cache is full.
        database.executescript(
            f"PRAGMA journal_mode = OFF; PRAGMA cache_size = -{CACHE_KB};"
            "CREATE TABLE spool (key, value); CREATE INDEX by_key ON spool (key); BEGIN"
        )
        return database


def _stored(key: Key) -> bytes | float:
    """Convert a key for SQLite. As bytes, text keeps Python's order and need not be valid Unicode."""
    return str(key).encode(errors="surrogatepass") if isinstance(key, str | date) else float(key)
