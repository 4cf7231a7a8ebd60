"""What a file is, told by its content."""

import re
from typing import NamedTuple

from ionodesk.formats.almanac_files import almanac_format
from ionodesk.formats.biases import DCB_TITLE
from ionodesk.formats.indices import indices_format
from ionodesk.formats.ismr import ismr_format
from ionodesk.formats.rinex_header import labelled, version_of
from ionodesk.formats.sbas_text import RINEX_B, sbas_text_format
from ionodesk.formats.sp3 import SP3_START
from ionodesk.formats.station_table import has_positions, is_station_table
from ionodesk.formats.text import decode_line
from ionodesk.formats.ublox import UBLOX, is_ublox
from ionodesk.formats.unpack import NETCDF_STARTS

HEAD_BYTES = 1 << 13
LEAD_BYTES = 1 << 18
NETCDF = "NetCDF"

UNUSED_KINDS = {
    "empty": "is empty",
    "html": "is a web page, not data: the download probably needed a login",
    "meteorological": "is a RINEX meteorological file, which is not used",
    "clock": "is a RINEX clock file, which is not used",
    "doris": "is a RINEX file of DORIS observations, not of GNSS",
    "antex": "is an ANTEX antenna file, which is not used",
    "sinex": "is a SINEX solution, which is not used: give positions as a station table",
    "receiver": "is a receiver's raw data: convert it to RINEX",
    "document": "is a document or a picture, not data",
    "table": "is a table, but no station table: that needs a column 'station', lat_deg and lon_deg "
    "(or x_m, y_m and z_m), and no results",
    "text": "is text of no known data format",
    "unknown": "is of no known format",
}
"""The kinds that hold nothing to read, each with what to tell the user."""


class Kind(NamedTuple):
    """A kind of content, and its format's version or variant."""

    kind: str
    version: str = ""


def kind_of(head: bytes) -> Kind:
    """Tell the kind of an unpacked file from its first `HEAD_BYTES`."""
    if head.startswith(NETCDF_STARTS):
        return Kind("observations", NETCDF)
    if not head.strip(b" \t\n\x1a"):
        return Kind("empty")
    for line in head.split(b"\n", 10)[:10]:
        label, content = labelled(line[:200])
        if label == "RINEX VERSION / TYPE":
            return _rinex_kind(content)
    if head.startswith((b"%PDF", b"\x89PNG", b"\xff\xd8\xff", b"\xd0\xcf\x11\xe0")):
        return Kind("document")
    if is_ublox(head):
        return Kind("sbas", UBLOX)
    if re.match(rb"\xb5\x62|\xd3\x00|\$@|\xaa\x44\x12|\$G[A-Z]", head):
        return Kind("receiver")
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", head)) > len(head) // 100:
        return Kind("unknown")
    return _text_kind(decode_line(head[: head.rfind(b"\n") + 1] if len(head) == HEAD_BYTES else head))


def kind_after_lead(head: bytes) -> Kind:
    """Look further into text of no known kind: logs and indices may follow many comments or messages."""
    start = decode_line(head[: head.rfind(b"\n") + 1] if len(head) == LEAD_BYTES else head)
    if log_format := sbas_text_format(start):
        return Kind("sbas", log_format)
    variant = indices_format(start)
    return Kind("indices", variant) if variant else Kind("text")


def _rinex_kind(content: str) -> Kind:
    letter = content[20:40].strip()[:1].upper()
    if letter == "B":
        return Kind("sbas", RINEX_B)
    if letter == "O":
        kind = "doris" if content[40:41] == "D" else "observations"
    elif "NAV" in content.upper() or letter in tuple("NGHELJ"):
        kind = "navigation"
    else:
        kind = {"M": "meteorological", "C": "clock"}.get(letter, "text")
    return Kind(kind, version_of(content))


def _text_kind(start: str) -> Kind:
    first = start.lstrip().partition("\n")[0]
    if found := SP3_START.match(start):
        return Kind("sp3", found[1].strip() or "a")
    if "IONEX VERSION / TYPE" in first:
        return Kind("ionex", version_of(first))
    if first.startswith("%=BIA"):
        return Kind("bias", "Bias-SINEX")
    if DCB_TITLE.search(start[:1000]):
        return Kind("bias", "CODE DCB")
    for kind, pattern in (
        ("antex", "ANTEX VERSION"),
        ("sinex", "^%=(SNX|TRO)"),
        ("html", r"(?i)^<(!doctype|html|head|\?xml|body|!--|meta|script)"),
    ):
        if re.search(pattern, first):
            return Kind(kind)
    if log_format := sbas_text_format(start):
        return Kind("sbas", log_format)
    if variant := almanac_format(start):
        return Kind("almanac", variant)
    if variant := indices_format(start):
        return Kind("indices", variant)
    if variant := ismr_format(start):
        return Kind("ismr", variant)
    if is_station_table(start):
        return Kind("stations", "CSV")
    return Kind("table" if has_positions(start) else "text")
