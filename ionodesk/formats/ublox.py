"""The SBAS messages in a u-blox receiver's binary log (UBX). Its observations are not read."""

import re
import struct
from collections.abc import Iterator
from itertools import accumulate

from ionodesk.errors import FileError
from ionodesk.formats.sbas_checks import RawFrames
from ionodesk.formats.sbas_frames import PREAMBLES
from ionodesk.formats.sbas_shelf import LogShelf
from ionodesk.formats.stream import Stream
from ionodesk.gnss.time import WEEK_S

UBLOX = "u-blox"
_SYNC = re.compile(b"\xb5\x62")
_MOST_PAYLOAD_BYTES = 8192
_RAW, _RAWX, _TIMEGPS, _SFRB, _SFRBX = b"\x02\x10", b"\x02\x15", b"\x01\x20", b"\x02\x11", b"\x02\x13"
_SBAS_ID = 1
_LOOK_BYTES = 1 << 13
_NMEA = re.compile(rb"\$[A-Z]{4,5},")
_NMEA_BYTES = 200
"""Text with a sentence in every so many bytes is a receiver's output."""


def _end(content: bytes, start: int) -> int:
    """Where the packet that starts here ends, by its own length."""
    return start + 8 + int.from_bytes(content[start + 4 : start + 6], "little")


def _is_sound(packet: bytes) -> bool:
    body = packet[2:-2]
    return packet[-2:] == bytes((sum(body) & 0xFF, sum(accumulate(body)) & 0xFF))


def is_ublox(head: bytes) -> bool:
    """Whether a file's start holds a whole packet. NMEA sentences or a cut packet may come before it."""
    packets = ((found.start(), _end(head, found.start())) for found in _SYNC.finditer(head))
    return any(
        head[start + 2 : start + 3] != b"\0" and end <= len(head) and _is_sound(head[start:end])
        for start, end in packets
    )


def holds_ublox(stream: Stream) -> bool:
    """Tell whether a stream is a u-blox log. A receiver may write NMEA sentences alone until it is set up.

    The sentences before the first packet are dropped from the stream, but for the last of them.
    """
    while not is_ublox(head := stream.peek(_LOOK_BYTES)):
        # What may be a packet stays within the next look.
        plain = head[: len(head) // 2].rpartition(b"\n")[0]
        if len(head) < _LOOK_BYTES or len(_NMEA.findall(plain)) < len(plain) // _NMEA_BYTES + 1:
            return False
        stream.read(len(plain) + 1)
    return True


def _packets(stream: Stream, raw: RawFrames) -> Iterator[tuple[bytes, bytes]]:
    """The kind and payload of each sound packet of the kinds that are used."""
    held = b""
    for chunk in stream:
        held, at = held + chunk, 0
        while (start := held.find(_SYNC.pattern, at)) >= 0:
            kind, end = held[start + 2 : start + 4], _end(held, start)
            wanted = kind in (_RAW, _RAWX, _TIMEGPS, _SFRB, _SFRBX) and end - start <= _MOST_PAYLOAD_BYTES
            if start + 6 > len(held) or (wanted and end > len(held)):
                break
            at = start + 2
            if wanted and _is_sound(held[start:end]):
                yield kind, held[start + 6 : end - 2]
                at = end
            elif wanted:
                raw.unreadable()
        held = held[start:] if start >= 0 else held[max(at, len(held) - 1) :]
    if len(held) > 1:
        raw.unreadable()


def _epoch_s(kind: bytes, payload: bytes) -> float | None:
    """The GPS time of a packet that gives one."""
    if kind == _RAW and len(payload) >= 8:
        milliseconds, week = struct.unpack_from("<ih", payload)
        second = milliseconds / 1000
    elif kind == _RAWX and len(payload) >= 16:
        second, week = struct.unpack_from("<dH", payload)
    elif kind == _TIMEGPS and len(payload) >= 16 and payload[11] & 3 == 3:
        milliseconds, _, week = struct.unpack_from("<Iih", payload)
        second = milliseconds / 1000
    else:
        return None
    return float(week * WEEK_S + second) if 0 < week < 10_000 and 0 <= second <= WEEK_S else None


def _frame(kind: bytes, payload: bytes) -> tuple[int, bytes] | None:
    """The PRN and the 32 bytes of an SBAS frame."""
    if kind == _SFRB and len(payload) >= 34 and 120 <= payload[1] <= 158:
        *words, last = struct.unpack_from("<8I", payload, 2)
        return payload[1], struct.pack(">8I", *words, last << 6 & 0xFFFFFFFF)  # Its last 26 bits lie low.
    if kind == _SFRBX and len(payload) >= 40 and payload[0] == _SBAS_ID:
        return payload[1], struct.pack(">8I", *struct.unpack_from("<8I", payload, 8))
    return None


def parse_ublox(stream: Stream) -> LogShelf:
    """RXM-SFRB and RXM-SFRBX. They carry no time, so each takes it from the last epoch and its preamble."""
    raw, epoch_s, frames = RawFrames(), None, 0
    last: dict[int, tuple[float, float, bytes]] = {}
    for kind, payload in _packets(stream, raw):
        epoch_s = _epoch_s(kind, payload) or epoch_s
        if not (found := _frame(kind, payload)):
            continue
        (prn, frame), frames = found, frames + 1
        if epoch_s is None:
            raw.skipped["untimed"] += 1
            continue
        end_s = float(round(epoch_s))
        if frame[0] in PREAMBLES:
            # Where epochs are more than a second apart, the frames between them follow each other.
            before_epoch_s, before_s, before = last.get(prn, (0.0, 0.0, b""))
            end_s = before_s + (frame != before) if before_epoch_s == epoch_s else end_s - 1
            end_s += (PREAMBLES.index(frame[0]) + 1 - end_s) % 3
            last[prn] = epoch_s, end_s, frame
        raw.add(prn, end_s, frame)
    if not frames:
        raise FileError(
            stream.name,
            "is a u-blox receiver's raw data with no SBAS message (RXM-SFRB or RXM-SFRBX). "
            "To use its observations, convert it to RINEX",
        )
    if epoch_s is None:
        raise FileError(
            stream.name, "holds SBAS messages but no time: log RXM-RAWX, RXM-RAW or NAV-TIMEGPS with them"
        )
    return raw.checked(stream, UBLOX)
