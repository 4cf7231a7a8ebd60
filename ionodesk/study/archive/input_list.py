"""A study's inputs as one value. An archive may hold millions, so its part of the list stays on disk."""

import hashlib
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import Any

from pydantic import GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from ionodesk.study.archive.inputs import InputFile, Role
from ionodesk.study.archive.spool import Spool

Entry = tuple[str, str]
"""A file's path and hash, which are spooled several times as fast as an `InputFile`."""


class ArchiveList(Collection[InputFile]):
    """An archive's files in the order of their paths. Immutable. Of two with one path, the later counts."""

    def __init__(self, files: Iterable[InputFile] = ()) -> None:
        self._by_path: Spool[Entry] = Spool()
        self._by_content: Spool[Entry] = Spool()
        for file in files:
            self._by_path.put(_order(file.path), (str(file.path), file.sha256))
        identity, contents = hashlib.sha256(), hashlib.sha256()
        for path, sha256 in self._by_path:
            identity.update(f"{sha256}{path}\0".encode(errors="surrogatepass"))
            self._by_content.add_first(sha256, (path, sha256))
        for _, sha256 in self._by_content:
            contents.update(sha256.encode())
        self._identity = identity.digest()
        self.digest = contents.hexdigest()
        """Of the contents alone, whatever their names. Stored fingerprints rest on it."""

    def __len__(self) -> int:
        return len(self._by_path)

    def __iter__(self) -> Iterator[InputFile]:
        return self.onward(0)

    def __contains__(self, file: object) -> bool:
        return isinstance(file, InputFile) and self.at(file.path) == file

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ArchiveList) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __reduce__(self) -> tuple[object, ...]:
        return ArchiveList, (list(self),)

    def onward(self, start: int) -> Iterator[InputFile]:
        """The files from this position on."""
        return map(archive_file, self._by_path.onward(start))

    def at(self, path: Path) -> InputFile | None:
        """The file of this path."""
        return next(map(archive_file, self._by_path.under(_order(path))), None)

    def holding(self, sha256: str) -> InputFile | None:
        """The first file of this content."""
        return next(map(archive_file, self._by_content.under(sha256)), None)

    def matching(self, text: str, most: int) -> tuple[list[InputFile], int]:
        """The first files whose paths hold this text in any case, and the number of the others."""
        text = text.casefold()
        matches = (entry for entry in self._by_path if text in entry[0].casefold())
        first = [archive_file(entry) for entry in islice(matches, most)]
        return first, sum(1 for _ in matches) if text else len(self) - len(first)

    def distinct(self) -> Iterator[InputFile]:
        """Each content once, in an order that names do not affect."""
        return map(archive_file, self._by_content)

    def joined(self, later: "ArchiveList") -> "ArchiveList":
        """Return this list with the files of `later`, which replace those of the same paths."""
        if not later or later == self:
            return self
        return ArchiveList(chain(self, later)) if self else later


def _order(path: Path) -> str:
    """Sorts as paths do: folder by folder."""
    return os.path.normcase("\0".join(path.parts))


def archive_file(entry: Entry) -> InputFile:
    """The file of an entry that came from a valid one."""
    return InputFile.model_construct(path=Path(entry[0]), sha256=entry[1], role="archive")


@dataclass(frozen=True)
class Inputs(Sequence[InputFile]):
    """The archive's files, and then the others. Going through them all is slow for a long archive."""

    archive: ArchiveList = field(default_factory=ArchiveList)
    own: tuple[InputFile, ...] = ()
    """All the others: the days to analyse and the quiet days."""

    @staticmethod
    def of(files: Iterable[InputFile]) -> "Inputs":
        """Files in any roles."""
        if isinstance(files, Inputs | ArchiveList):
            return files if isinstance(files, Inputs) else Inputs(files)
        own = []

        def archived() -> Iterator[InputFile]:
            for file in files:
                if file.role == "archive":
                    yield file
                else:
                    own.append(file)

        return Inputs(ArchiveList(archived()), tuple(own))

    def __len__(self) -> int:
        return len(self.archive) + len(self.own)

    def __iter__(self) -> Iterator[InputFile]:
        return chain(self.archive, self.own)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return tuple(self)[index]
        at = range(len(self))[index]
        return next(self.archive.onward(at)) if at < len(self.archive) else self.own[at - len(self.archive)]

    @property
    def roles(self) -> set[Role]:
        """The roles that have at least one file."""
        roles = {file.role for file in self.own}
        return roles | {"archive"} if self.archive else roles

    def at(self, role: Role, path: Path) -> InputFile | None:
        """The file of this path in this role."""
        if role == "archive":
            return self.archive.at(path)
        return next((file for file in self.own if (file.role, file.path) == (role, path)), None)

    def joined(self, files: Iterable[InputFile]) -> "Inputs":
        """Return the inputs with files added. One that is there already in that role takes its new hash."""
        later = Inputs.of(files)
        own = {(file.role, file.path): file for file in (*self.own, *later.own)}
        return Inputs(self.archive.joined(later.archive), tuple(own[key] for key in sorted(own)))

    def changed(self, files: Collection[InputFile], to: Callable[[InputFile], InputFile | None]) -> "Inputs":
        """Return the inputs with these files replaced in their roles, or removed where `to` gives None."""

        def each(present: Iterable[InputFile]) -> Iterator[InputFile]:
            return filter(None, (to(file) if file in files else file for file in present))

        touched = any(file.role == "archive" for file in files)
        return Inputs(ArchiveList(each(self.archive)) if touched else self.archive, tuple(each(self.own)))

    def without(self, files: Iterable[InputFile]) -> "Inputs":
        """Return the inputs without these files."""
        return self.changed(set(files), lambda file: None)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: object, handler: GetCoreSchemaHandler) -> CoreSchema:
        """Stored as a list of files. A value that is already valid is not gone through again."""
        listed = handler.generate_schema(tuple[InputFile, ...])
        return core_schema.no_info_wrap_validator_function(
            lambda value, validated: cls.of(
                value if isinstance(value, Inputs | ArchiveList) else validated(value)
            ),
            listed,
            serialization=core_schema.plain_serializer_function_ser_schema(
                lambda inputs: tuple(inputs), return_schema=listed
            ),
        )
