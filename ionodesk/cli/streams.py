"""The standard streams: their encoding, and a windowed program that has none."""

import codecs
import ctypes
import io
import os
import sys
import unicodedata
from contextlib import suppress

from ionodesk import filesystem

_SPELLED = {
    "×": "x", "–": "-", "—": "-", "−": "-", "’": "'", "“": '"', "”": '"', "°": " deg", "±": "+/-",
    "≤": "<=", "≥": ">=", "≈": "~", "→": "->", "·": "*", "²": "^2",
}  # fmt: skip
_LONGEST_SHOWN = 1500


class _Unseen(io.TextIOWrapper):
    """Stands in for a missing stream, and remembers the end of what was written."""

    tail = ""

    def write(self, text: str) -> int:
        count = super().write(text)
        self.tail = (self.tail + text)[-_LONGEST_SHOWN:]
        return count


def prepare_streams() -> None:
    """Make sure that both output streams exist, and that they can carry any text."""
    codecs.register_error("spelled", _spelled)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, _Unseen(io.FileIO(os.devnull, "w"), encoding="utf-8"))
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            # A Windows console takes any character, but a pipe or file would get the narrow code page.
            # A frozen program does not read the variable by itself.
            if filesystem.WINDOWS and not stream.isatty():
                with suppress(LookupError):
                    asked = os.environ.get("PYTHONIOENCODING", "").partition(":")[0]
                    stream.reconfigure(encoding=asked or "utf-8")
            stream.reconfigure(errors="spelled")


def show_unseen_errors() -> None:
    """Where there is no standard error, show what was written to it, or the program would just vanish."""
    if isinstance(sys.stderr, _Unseen) and (text := sys.stderr.tail.strip()):
        _message_box(text)


def output_is_broken() -> bool:
    """Whether standard output takes nothing more, as when the program that read it has ended."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or it would fail again at exit.
        return True
    return False


def _message_box(text: str) -> None:
    # The system's own box, since the failure may be Qt's.
    if sys.platform == "win32":
        ctypes.windll.user32.MessageBoxW(None, text, "IonoDesk", 0x10)


def _spelled(error: UnicodeError) -> tuple[str, int]:
    """Spell a character that a narrow encoding lacks: `sigma` for σ, and `e` for é.

    Only what has no such spelling is escaped.
    """
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    name = unicodedata.name(character, "")
    spelling = _SPELLED.get(character) or unicodedata.normalize("NFKD", character).encode(
        "ascii", "ignore"
    ).decode("ascii")
    if not spelling and name.startswith(("GREEK SMALL LETTER", "GREEK CAPITAL LETTER")):
        spelling = name.split()[3].lower() if "SMALL" in name else name.split()[3].title()
    return spelling or character.encode("ascii", "backslashreplace").decode("ascii"), error.start + 1
