"""Results on disk, keyed by content, settings and version. It holds nothing that cannot be made again.

An entry is a checksum, a JSON tree and the bytes of its arrays. Reading one builds only the dataclasses that
the caller names, and runs no code from the file.
"""

import dataclasses
import hashlib
import json
import math
import os
import struct
import uuid
import zlib
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import ionodesk
from ionodesk.jobs.progress import Progress, silent, tracked
from ionodesk.locations import cache_dir

DEFAULT_LIMIT_MB = 2000
_HEAD = struct.Struct("<II")  # The checksum of all that follows it, and the length of the tree.
_SUFFIXES = (".entry", ".draft")
_ARRAY_TYPES = ("<f8", "<i8", "|b1")


class Cache:
    """A folder of entries, of which the least recently used go first. No fault of it stops the work."""

    def __init__(self, classes: Iterable[type], folder: Path | None = None) -> None:
        self._classes = {kind.__name__: kind for kind in classes}
        self._folder = folder or cache_dir() / "delays"

    def get(self, key: object) -> Any:
        """The value stored under a key of plain JSON values; None if there is none or it is damaged."""
        path = self._path(key)
        try:
            content = np.fromfile(path, dtype=np.uint8)
            checksum, length = _HEAD.unpack_from(content.data)
            if zlib.crc32(content[4:].data, zlib.crc32(path.name.encode())) != checksum:
                return None
            tree = json.loads(content[_HEAD.size : _HEAD.size + length].tobytes())
            value = self._built(tree, content[_HEAD.size + length :])
        except (OSError, ValueError, TypeError, LookupError, AttributeError, RecursionError, struct.error):
            return None
        with suppress(OSError):
            os.utime(path)
        return value

    def put(
        self, key: object, value: object, progress: Progress = silent, *, sparing_from_s: float = math.inf
    ) -> bool:
        """Store a tree of tuples, dicts, dataclasses, dates, arrays and plain values, if there is room.

        No entry that was used after the POSIX time `sparing_from_s` is removed to make room.
        """
        arrays = _Arrays()
        tree = json.dumps(_flattened(value, arrays)).encode()
        tree += b" " * (-len(tree) % 8)
        limit = limit_bytes()
        if len(tree) + arrays.size > limit:
            return False
        path = self._path(key)
        checksum = zlib.crc32(struct.pack("<I", len(tree)) + tree, zlib.crc32(path.name.encode()))
        for block in tracked(arrays.blocks, progress, "Caching"):
            checksum = zlib.crc32(block, checksum)
        draft = path.with_name(f"{uuid.uuid4().hex}.draft")
        with suppress(OSError), ExitStack() as leaving:
            leaving.callback(draft.unlink, missing_ok=True)
            self._folder.mkdir(parents=True, exist_ok=True)
            if self._trim(limit - len(tree) - arrays.size - _HEAD.size, sparing_from_s):
                with draft.open("wb") as file:
                    file.write(_HEAD.pack(checksum, len(tree)) + tree)
                    file.writelines(tracked(arrays.blocks, progress, "Caching"))
                draft.replace(path)
                self._trim(limit, math.inf)  # Other workers may have written meanwhile.
                return True
        return False

    def _path(self, key: object) -> Path:
        return (
            self._folder / f"{hashlib.sha256(json.dumps([code_version(), key]).encode()).hexdigest()}.entry"
        )

    def _trim(self, limit: int, sparing_from_s: float) -> bool:
        entries = []
        for path in self._folder.iterdir():
            with suppress(OSError):
                if path.suffix in _SUFFIXES:
                    status = path.stat()
                    entries.append((status.st_mtime, status.st_size, path))
        total = sum(size for _, size, _ in entries)
        for used_s, size, path in sorted(entries):
            if total <= limit or used_s >= sparing_from_s:
                break
            with suppress(OSError):
                path.unlink()
                total -= size
        return total <= limit

    def _built(self, node: Any, data: Any) -> Any:
        if isinstance(node, list):
            return tuple(self._built(item, data) for item in node)
        if not isinstance(node, dict):
            return node
        ((kind, content),) = node.items()
        if kind == "array":
            dtype, shape, start, size = content
            return data[start : start + size].view(_ARRAY_TYPES[dtype]).reshape(shape)
        if kind == "date":
            return date.fromisoformat(content)
        items = {key: self._built(item, data) for key, item in content}
        return items if kind == "dict" else self._classes[kind](**items)


class HeldBack:
    """Stands in for a cache while it is not yet known whether the values will be needed again."""

    def __init__(self) -> None:
        self._entries: list[tuple[object, object]] = []

    def get(self, key: object) -> None:
        """Find nothing, so that the value is computed."""

    def put(self, key: object, value: object, progress: Progress = silent) -> None:
        """Hold a value in memory."""
        self._entries.append((key, value))

    def keep(self, cache: Cache, sparing_from_s: float) -> None:
        """Move the values to the cache, until it has no more room."""
        for key, value in self._entries:
            if not cache.put(key, value, sparing_from_s=sparing_from_s):
                break


def limit_bytes() -> int:
    """The size to which the cache is held: `IONODESK_CACHE_MB`, or 2 GB."""
    try:
        return int(float(os.environ["IONODESK_CACHE_MB"]) * 1e6)
    except (KeyError, ValueError, OverflowError):
        return DEFAULT_LIMIT_MB * 10**6


@dataclasses.dataclass
class _Arrays:
    blocks: list[memoryview] = dataclasses.field(default_factory=list)
    size: int = 0


def _flattened(value: Any, arrays: _Arrays) -> Any:
    if isinstance(value, np.ndarray):
        entry = [_ARRAY_TYPES.index(value.dtype.str), value.shape, arrays.size, value.nbytes]
        padding = bytes(-value.nbytes % 8)
        arrays.blocks += [np.ascontiguousarray(value).reshape(-1).view(np.uint8).data, memoryview(padding)]
        arrays.size += value.nbytes + len(padding)
        return {"array": entry}
    if isinstance(value, tuple | list):
        return [_flattened(item, arrays) for item in value]
    if isinstance(value, date):
        return {"date": value.isoformat()}
    if isinstance(value, Mapping):
        return {"dict": [[key, _flattened(item, arrays)] for key, item in value.items()]}
    if dataclasses.is_dataclass(value):
        fields = dataclasses.fields(value)
        return {type(value).__name__: [[f.name, _flattened(getattr(value, f.name), arrays)] for f in fields]}
    return value.item() if isinstance(value, np.generic) else value


@cache
def code_version() -> str:
    """The release, and the source where there is one: a checkout changes without a new number."""
    digest = hashlib.sha256(ionodesk.__version__.encode())
    package = Path(ionodesk.__file__).parent
    for path in sorted(package.rglob("*.py")):
        with suppress(OSError):
            digest.update(path.read_bytes())
    return digest.hexdigest()
