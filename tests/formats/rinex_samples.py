"""Small synthetic RINEX files, written field by field and with no code of the product."""

import math
import random
from datetime import datetime, timedelta

import numpy as np

from ionodesk.formats.files import read_file

START = datetime(2021, 3, 4, 5, 6, 0)
START_S = (START - datetime(1980, 1, 6)).total_seconds()
TYPES = {2: ("C1", "L1", "P2", "L2", "S1", "S2", "D1"), 3: ("C1C", "L1C", "C2W", "L2W", "S1C", "S2W", "D1C")}


def record(content, label):
    return f"{content:<60}{label}\n"


def type_records(version, types, systems="GRE"):
    if version == 2:
        heads, each, width, label = [f"{len(types):6d}"], 9, 6, "# / TYPES OF OBSERV"
    else:
        heads, each, width, label = [f"{s}{len(types):5d}" for s in systems], 13, 4, "SYS / # / OBS TYPES"
    return "".join(
        record((" " * 6 if at else head) + "".join(t.rjust(width) for t in types[at : at + each]), label)
        for head in heads
        for at in range(0, len(types), each)
    )


def header(version=3, types=None, extra="", *, systems="GRE", time_system="GPS", marker="TEST", number=None):
    number = number or {2: 2.11, 3: 3.04}[version]
    return (
        record(f"{number:9.2f}           OBSERVATION DATA    M", "RINEX VERSION / TYPE")
        + record(marker, "MARKER NAME")
        + record("  4027881.3340   306998.8070  4919499.0510", "APPROX POSITION XYZ")
        + type_records(version, types or TYPES[version], systems)
        + record(f"  2021     3     4     5     6    0.0000000     {time_system}", "TIME OF FIRST OBS")
        + extra
        + record("", "END OF HEADER")
    )


def epoch_line(version, second, flag, count):
    t = START + timedelta(minutes=second // 60)
    year = f"> {t.year}" if version == 3 else f" {t.year % 100:02d}"
    return (
        f"{year} {t.month:02d} {t.day:02d} {t.hour:02d} {t.minute:02d}{second % 60:11.7f}  {flag}{count:3d}"
    )


def epoch(version, second, rows, flag=0):
    """`rows` gives each satellite's values: None, a number, or a number and its loss-of-lock digit."""
    text = epoch_line(version, second, flag, len(rows))
    if version == 2:
        names = list(rows)
        text += ("\n" + " " * 32).join("".join(names[at : at + 12]) for at in range(0, len(names), 12))
    text += "\n"
    for name, values in rows.items():
        pairs = [value if isinstance(value, tuple) else (value, " ") for value in values]
        fields = [" " * 16 if value is None else f"{value:14.3f}{digit}7" for value, digit in pairs]
        if version == 3:
            text += name + "".join(fields) + "\n"
        else:
            text += "".join("".join(fields[at : at + 5]) + "\n" for at in range(0, len(fields), 5))
    return text


def event(version, flag, records, second=None):
    count = records.count("\n")
    blank = (">" + " " * 30 if version == 3 else " " * 28) + f"{flag}{count:3d}"
    return (blank if second is None else epoch_line(version, second, flag, count)) + "\n" + records


def sample(version=3, epochs=6, satellites=("G02", "G17", "R05", "E31"), seed=1):
    """A file's text, and its values by second, satellite and type."""
    rng, types = random.Random(seed), TYPES[version]
    text, truth = header(version), {}
    for second in range(0, 30 * epochs, 30):
        rows = {name: [rng.randrange(-(10**11), 10**12) / 1000 for _ in types] for name in satellites}
        text += epoch(version, second, rows)
        truth |= {(second, n, t): v for n, row in rows.items() for t, v in zip(types, row, strict=True)}
    return text, truth


def read(folder, content, name="file", **options):
    """The one content of a file of these bytes."""
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    (found,) = read_file(path, **options)
    return found


def values_of(observations):
    """In the form of `sample`'s truth."""
    seconds = np.round(observations.times_s - START_S, 6)
    return {
        (seconds[epoch], f"{letter}{prn:02d}", name): value
        for letter, system in observations.systems.items()
        for name, column in system.values.items()
        for epoch, prn, value in zip(system.epoch, system.prn, column.tolist(), strict=True)
        if not math.isnan(value)
    }
