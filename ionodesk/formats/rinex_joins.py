"""Where one RINEX file has been joined to the end of another."""

import codecs

import numpy as np

from ionodesk.formats.rinex_fields import Lines
from ionodesk.formats.rinex_header import FIRST_LABEL

LABEL_COLUMN = 60


def has_joined_headers(lines: Lines) -> bool:
    """Whether another file's header may start here. The search is worth it only among header records."""
    return bool(np.any(lines.characters(slice(None), LABEL_COLUMN) > ord("9"))) and FIRST_LABEL in lines.text


def with_headers_apart(text: bytes) -> bytes:
    """A file that is joined on starts a line, even after a byte-order mark, Ctrl-Z or no line end."""
    parts = text.split(FIRST_LABEL)
    for index, part in enumerate(parts[:-1]):
        start = part.rfind(b"\n") + 1
        rest = part[start:-LABEL_COLUMN].removesuffix(codecs.BOM_UTF8).rstrip(b"\x1a\x00")
        if len(part) - start > LABEL_COLUMN:
            parts[index] = part[:start] + (rest + b"\n" if rest.strip() else b"") + part[-LABEL_COLUMN:]
    return FIRST_LABEL.join(parts)
