"""Text as users save it: any usual encoding, and any line ends."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Iterator

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LINE_END = re.compile(rb"\r{1,2}\n|\r")


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, by its byte-order mark or by the zero bytes of its first characters."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:64:2], head[1:64:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if len(zeros) >= 4 and zeros.count(0) > 0.7 * len(zeros) and 0 not in others:
            return encoding
    return None


def decode_text(content: bytes) -> str:
    """A whole text, with `\\n` for each line end. What is not Unicode is taken as Windows-1252."""
    text = decode_line(b"".join(plain_chunks([content], content[:64])))
    return text.rstrip("\x1a\x00")


def decode_line(line: bytes) -> str:
    """UTF-8 where it is valid, else one character for each byte; a no-break space is a space."""
    try:
        text = line.decode()
    except UnicodeDecodeError:
        text = line.decode("cp1252", errors="replace")
    return text.replace("\xa0", " ")


def plain_chunks(chunks: Iterable[bytes], head: bytes) -> Iterator[bytes]:
    """Recode text with ASCII as ASCII, no byte-order mark and `\\n` line ends. `head` is its start."""
    encoding = wide_encoding(head)
    if encoding:
        chunks = (text.encode() for text in codecs.iterdecode(chunks, encoding, errors="replace"))
    held = b""
    for index, chunk in enumerate(chunks):
        chunk = held + (chunk if index else chunk.removeprefix(codecs.BOM_UTF8))
        held = b""
        if b"\r" in chunk:
            # The line feed that belongs to a last carriage return may be in the next chunk.
            whole = len(chunk) - chunk[-2:].count(b"\r") if chunk.endswith(b"\r") else len(chunk)
            chunk, held = chunk[:whole], chunk[whole:]
            simple = chunk.replace(b"\r\n", b"\n")
            chunk = _LINE_END.sub(b"\n", chunk) if b"\r" in simple else simple
        yield chunk
    yield b"\n" * len(held)


def printable(text: str) -> str:
    """A name from a file, with single blanks in place of control characters and runs of blanks."""
    text = unicodedata.normalize("NFC", text)  # Some systems store a letter and its accent apart.
    return " ".join("".join(character if character.isprintable() else " " for character in text).split())
