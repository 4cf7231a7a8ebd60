"""Letters that no installed font has. Qt prints a box for each, and says nothing."""

import sys
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from PySide6.QtGui import QFont, QTextLayout

from ionodesk.notices import Notice, notify
from ionodesk.wording import listed

_EAST_ASIAN = ("CJK", "HIRAGANA", "KATAKANA", "HANGUL", "IDEOGRAPHIC", "FULLWIDTH", "HALFWIDTH", "BOPOMOFO")
_IN_NOTO_SANS = ("LATIN", "GREEK", "CYRILLIC", "COMBINING", "MODIFIER")
_drawn: ContextVar[set[str] | None] = ContextVar("drawn", default=None)


def note_drawn(text: str) -> None:
    """Record the letters of a text, if they are being watched."""
    if not text.isascii() and (letters := _drawn.get()) is not None:
        letters.update(text)


@contextmanager
def warning_of_boxes(face: QFont) -> Iterator[None]:
    """Warn at the end of the block if it drew a letter that the face and all its fallbacks lack."""
    letters: set[str] = set()
    token = _drawn.set(letters)
    try:
        yield
    finally:
        _drawn.reset(token)
    if missing := sorted(letter for letter in letters if _is_box(letter, face)):
        notify(Notice("missing-font", font_advice(missing)))


def font_advice(missing: Iterable[str]) -> str:
    """Say which letters print as boxes, and which fonts have them."""
    letters = list(missing)
    fonts = dict.fromkeys(map(_noto_font, letters))
    packages = dict.fromkeys("fonts-noto-cjk" if "CJK" in name else "fonts-noto-core" for name in fonts)
    how = (
        f" (on Debian or Ubuntu: sudo apt-get install {' '.join(packages)})"
        if sys.platform == "linux"
        else ""
    )
    return (
        f"The PDF shows boxes in place of letters such as U+{ord(letters[0]):04X} "
        f"({unicodedata.name(letters[0], 'unnamed').lower()}), because no installed font has them. "
        f"Install {listed(fonts)}{how}, start IonoDesk again, and write the PDF again."
    )


def _is_box(letter: str, face: QFont) -> bool:
    if letter.isascii() or unicodedata.category(letter)[0] in "CZ":
        return False
    layout = QTextLayout(letter, face)
    layout.beginLayout()
    layout.createLine()
    layout.endLayout()
    return any(0 in run.glyphIndexes() for run in layout.glyphRuns())


def _noto_font(letter: str) -> str:
    """Name the Noto font of a letter. Unicode's names begin with the script, as those of the fonts end."""
    script = unicodedata.name(letter, "unnamed").replace("-", " ").split()[0]
    if script in _EAST_ASIAN:
        return "Noto Sans CJK"
    if script in _IN_NOTO_SANS:
        return "Noto Sans"
    is_letter = unicodedata.category(letter)[0] in "LM" or unicodedata.category(letter) == "Nd"
    return f"Noto Sans {script.title()}" if is_letter else "Noto Sans Symbols"
