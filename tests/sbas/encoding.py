"""Synthetic SBAS messages, written bit by bit with no code of the product, and logs of them."""

import struct
from datetime import datetime, timedelta

from ionodesk.formats.sbas_text import EMS, parse_sbas_lines
from ionodesk.formats.stream import Stream
from ionodesk.sbas.bands import band_points
from ionodesk.sbas.broadcast.broadcast import Broadcast

START_S = 2300 * 604_800 + 43_200
"""Divisible by 3."""
PRN = 136


def bits(*fields):
    """Pairs of a value and its width."""
    return "".join(f"{value % 2**width:0{width}b}" for value, width in fields)


def crc(text):
    value = int(text, 2) << 24
    for shift in reversed(range(len(text))):
        if value >> (shift + 24):
            value ^= 0x1864CFB << shift
    return value


def frame(start_s, message):
    """32 bytes. A message is its type and data, as bits."""
    assert len(message) <= 218
    text = bits(((0x53, 0x9A, 0xC6)[start_s % 3], 8)) + message.ljust(218, "0")
    return int(text + bits((crc(text), 24), (0, 6)), 2).to_bytes(32)


def empty(kind=63):
    return bits((kind, 6))


def grid_mask(places, band=8, iodi=0):
    chosen = [(place in places, 1) for place in band_points(band)]
    return bits((18, 6), (1, 4), (band, 4), (iodi, 2), *chosen)


def grid_delays(values, band=8, iodi=0, block=0):
    """Pairs of a delay and a GIVEI."""
    pairs = [*values, *[(0, 15)] * (15 - len(values))]
    entries = [field for delay_m, givei in pairs for field in ((round(8 * delay_m), 9), (givei, 4))]
    return bits((26, 6), (band, 4), (block, 4), *entries, (iodi, 2))


def degradation(step=0, interval_s=300, ramp=0, rss_iono=0, rss_udre=0):
    """B_rrc 0.1 m; C_ltc 0.2 m and 0.005 m/s with rates, else 0.3 m; I_ltc 100 s; C_covariance 0.5."""
    clock_orbit = (50, 10), (100, 10), (100, 10), (100, 9), (150, 10), (100, 9), (0, 35)
    return bits(
        (10, 6), *clock_orbit, (step, 10), (interval_s, 9), (ramp, 10), (rss_udre, 1), (rss_iono, 1), (5, 7)
    )


def satellite_mask(prns, iodp=0):
    return bits((1, 6), *((prn in prns, 1) for prn in range(1, 211)), (iodp, 2))


def fast(ranges_m=(0,) * 13, udrei=5, iodf=0, iodp=0, kind=2):
    ranges = [(round(8 * range_m), 12) for range_m in (*ranges_m, *[0] * 13)[:13]]
    return bits((kind, 6), (iodf, 2), (iodp, 2), *ranges, *[(udrei, 4)] * 13)


def integrity(udrei, iodf):
    return bits((6, 6), *[(iodf, 2)] * 4, *[(udrei, 4)] * 51)


def factors(index=10, latency_s=2, iodp=0):
    """Index 10 is 1.5 mm/s2, with a time-out of 30 s."""
    return bits((7, 6), (latency_s, 4), (iodp, 2), (0, 2), *[(index, 4)] * 51)


def still_half(slots, iode=7, values=(8, -16, 24, -2), iodp=0):
    """Half a long-term message without rates, for two slots counted from 1."""
    each = [((slot, 6), (iode, 8), *zip(values, (9, 9, 9, 10), strict=True)) for slot in slots]
    return bits((0, 1), *each[0], *each[1], (iodp, 2), (0, 1))


def moving_half(slot, of_day_s, iode=7, values=(8, -16, 24, -2), rates=(64, -64, 0, 16)):
    numbers = [*((value, 11) for value in values), *((rate, 8) for rate in rates)]
    return bits((1, 1), (slot, 6), (iode, 8), *numbers, (of_day_s // 16, 13), (0, 2))


def long_term(first, second="0" * 106):
    return bits((25, 6)) + first + second


def mixed(range_m, udrei, iodf, half):
    return bits((24, 6), *[(round(8 * range_m), 12)] * 6, *[(udrei, 4)] * 6, (0, 4), (iodf, 2), (0, 4)) + half


def regions(*corners, inside=0, outside=15, priority=0, number=0, count=1, iods=0):
    """Each region is (lat 1, lon 1, lat 2, lon 2, whether it is a rectangle)."""
    shapes = [field for region in corners for field in zip(region, (8, 9, 8, 9, 1), strict=True)]
    head = (iods, 3), (count - 1, 3), (number, 3), (len(corners), 3), (priority, 2), (inside, 4), (outside, 4)
    return bits((27, 6), *head, *shapes)


def covariance(slot, exponent=5, diagonal=(1, 1, 1, 1), others=(0,) * 6):
    return bits(
        (28, 6), (0, 2), (slot, 6), (exponent, 3), *((e, 9) for e in diagonal), *((e, 10) for e in others)
    )


def timed(messages):
    """From messages by their second after `START_S`: the start time, type and frame of each."""
    return [
        (START_S + at, int(each[:6], 2), frame(START_S + at, each)) for at, each in sorted(messages.items())
    ]


def _moment(time_s):
    return datetime(1980, 1, 6) + timedelta(seconds=time_s)


def ems(messages, lag_s=1, prn=PRN):
    lines = (
        f"{prn} {_moment(at + lag_s):%y %m %d %H %M %S} {kind} {data.hex().upper()}\n"
        for at, kind, data in timed(messages)
    )
    return "".join(lines).encode()


def multiband_ems(messages):
    lines = (
        f"{PRN} {_moment(at + 1):%y %m %d %H %M %S}.123456 {band} 00FA {kind:02d} {data.hex()}\n"
        for at, kind, data in timed(messages)
        for band in ("L1", "L5")
    )
    return "".join(lines).encode()


def week_log(messages, line, lag_s=1, week=None):
    """`line` is a format of week, second, PRN, type, and the hex of 29 bytes without the CRC or of all 32."""
    rows = (
        (
            week if week is not None else at // 604_800,
            at % 604_800 + lag_s,
            PRN,
            kind,
            cut.hex().upper(),
            data.hex(),
        )
        for at, kind, data in timed(messages)
        for cut in [data[:28] + bytes([data[28] & 0xC0])]
    )
    return "".join(line.format(*row) + "\n" for row in rows).encode()


def rtklib(messages, lag_s=1):
    return week_log(messages, "{0} {1:6d} {2} {3:2d} : {4}", lag_s)


def rinex_b(messages, parity=b"\xaa\xbb\xcc"):
    text = f"{'     2.10           B SBAS DATA':60}RINEX VERSION / TYPE\n{'':60}END OF HEADER\n"
    for at, kind, data in timed(messages):
        words = (data + parity).hex(" ").upper()
        text += (
            f"{PRN} {_moment(at):%y %m %d %H %M} {at % 60 + 0.1:4.1f}  L1    {32 + len(parity)}     0   SBA\n"
        )
        text += f"{kind:3d}    {words[:53]}\n       {words[54:]}\n"
    return text.encode()


def ubx_packet(kind, payload):
    body, a, b = bytes(kind) + struct.pack("<H", len(payload)) + payload, 0, 0
    for byte in body:
        a = (a + byte) % 256
        b = (b + a) % 256
    return b"\xb5\x62" + body + bytes([a, b])


def ubx(messages, every_s=1):
    """RXM-RAWX at multiples of `every_s`, and RXM-SFRBX, among NMEA sentences."""
    content, last = b"$GPGGA,,,,,,0,00,99.99,,,,,,*48\r\n", None
    for at, _, data in timed(messages):
        epoch_s = at + 1 - (at - START_S) % every_s
        if epoch_s != last:
            content += ubx_packet(
                (2, 0x15), struct.pack("<dH6x", epoch_s % 604_800 - 0.002, epoch_s // 604_800)
            )
        words, last = struct.pack("<8I", *struct.unpack(">8I", data)), epoch_s
        content += ubx_packet((2, 0x13), bytes([1, PRN, 0, 0, 8, 13, 2, 0]) + words)
    return content


def broadcast_of(messages):
    """Through the reader, as a user's log would go."""
    return Broadcast(parse_sbas_lines(Stream("synthetic", iter([ems(messages)])), EMS), PRN)


def geo_of(messages):
    return broadcast_of(messages).day()
