"""A file's content as it arrives, so that no reader needs all of a large file at once."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from ionodesk.errors import FileError
from ionodesk.notices import Notice

CHUNK_BYTES = 1 << 20
MOST_LINE_BYTES = 1 << 16
MOST_WHOLE_BYTES = 128 << 20
"""For the kinds that are read in one piece: all but observations."""

LEFT_OUT, CUT_OFF = "left-out", "cut-off"
"""The codes of the warnings which say that some of a file was not read."""


class RefusedError(FileError):
    """A file is past a limit, or its packing is damaged: no other reader should try it."""


@dataclass
class Notes:
    """What went wrong in a file that could still be read. Faults of one kind are counted, not listed."""

    cut: bool = False
    """The packed stream ended early, so its last line is not to be trusted."""
    _faults: dict[tuple[str, str], tuple[int, int | None]] = field(default_factory=dict)

    def add(self, text: str, line: int | None = None, count: int = 1, code: str = "remark") -> None:
        """Note a fault, at the line where it first occurs."""
        before, first = self._faults.get((code, text), (0, line))
        self._faults[code, text] = (before + count, first)

    def left_out(self, text: str, line: int | None = None, count: int = 1) -> None:
        """Note a fault for which a part of the file is passed over."""
        self.add(text, line, count, LEFT_OUT)

    def cut_off(self, text: str, line: int | None = None) -> None:
        """Note that the file ends early, so that nobody can tell how much is lost."""
        self.add(text, line, code=CUT_OFF)

    @property
    def messages(self) -> tuple[str, ...]:
        """Give one message for each kind of fault."""
        messages = []
        for (code, text), (count, line) in self._faults.items():
            if count == 1:
                said = text if line is None else f"line {line}: {text}"
            else:
                said = f"{text} ({count} times{'' if line is None else f', first at line {line}'})"
            messages.append(Notice(code, said))
        return tuple(messages)


class Stream:
    """Chunks of bytes, to be read once, with a look at the start."""

    def __init__(self, name: str, chunks: Iterator[bytes], notes: Notes | None = None) -> None:
        self.name = name
        self.notes = notes or Notes()
        self._chunks = chunks
        self._ahead = b""

    def peek(self, size: int) -> bytes:
        """The next bytes, which stay to be read; fewer only at the end."""
        while len(self._ahead) < size and (chunk := next(self._chunks, None)) is not None:
            self._ahead += chunk
        return self._ahead[:size]

    def read(self, size: int) -> bytes:
        """The next bytes; fewer only at the end."""
        taken = self.peek(size)
        self._ahead = self._ahead[size:]
        return taken

    def __iter__(self) -> Iterator[bytes]:
        ahead, self._ahead = self._ahead, b""
        if ahead:
            yield ahead
        for chunk in self._chunks:
            if chunk:
                yield chunk

    def whole(self) -> bytes:
        """Read all that is left, without the last part of a line if the stream was cut."""
        chunks, size = [], 0
        for chunk in self:
            chunks.append(chunk)
            size += len(chunk)
            if size > MOST_WHOLE_BYTES:
                raise RefusedError(
                    self.name, f"is over the limit of {MOST_WHOLE_BYTES >> 20} MB for its kind"
                )
        content = b"".join(chunks)
        return content[: content.rfind(b"\n") + 1] if self.notes.cut else content

    def lines(self) -> list[bytes]:
        """All lines that are left, without the blank ones at the end."""
        return self.whole().rstrip(b"\x1a\x00 \t\n").split(b"\n")

    def _gathered(self) -> Iterator[bytes]:
        """Chunks large enough that the work on each outweighs the calls that it takes."""
        parts, size = [], 0
        for chunk in self:
            parts.append(chunk)
            size += len(chunk)
            if size >= CHUNK_BYTES:
                yield b"".join(parts)
                parts, size = [], 0
        yield b"".join(parts)

    def blocks(self) -> Iterator[bytes]:
        """Blocks of whole lines. Only the last may lack its line end."""
        held = b""
        for chunk in self._gathered():
            end = chunk.rfind(b"\n") + 1
            if end:
                yield b"".join((held, memoryview(chunk)[:end]))
                held = b""
            held += chunk[end:]
            if len(held) > MOST_LINE_BYTES:
                held = held.rstrip(b"\x00")  # A disk that lost power leaves zeros.
                if len(held) > MOST_LINE_BYTES:
                    raise RefusedError(
                        self.name, f"has a line over the limit of {MOST_LINE_BYTES} characters"
                    )
        held = held.rstrip(b"\x1a\x00")
        if held and not self.notes.cut:
            yield held
