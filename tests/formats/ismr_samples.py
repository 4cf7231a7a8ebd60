"""Synthetic rows of ISMR files."""


def ismr_row(second=60, satellite=5, elevation=45, total=0.5, correction=0.3, week=2296, columns=62):
    cells = [week, second, f"{satellite:3d}", "00000074", 120, elevation, 44.5, total, correction]
    cells += [0.05] * 5 + ["nan"] * 10 + [3600]
    return ",".join(map(str, cells + ["nan"] * (columns - len(cells)))) + "\n"


def ismr_text(minutes=30, **values):
    return "".join(
        ismr_row(60 * minute, number, **values) for minute in range(1, minutes) for number in (5, 75)
    )
