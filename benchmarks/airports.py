"""Every airport of OurAirports' table through the import, with what is implausible.

python -m benchmarks.airports runways.csv [LIST.csv]
"""

import csv
import sys
from collections import Counter
from pathlib import Path

import airportsdata

from ionodesk.errors import IonoDeskError
from ionodesk.formats.runways import RunwayTable
from ionodesk.notices import Notice, listening
from ionodesk.study.airports import with_runways
from ionodesk.study.parts.airport import Airport, ListedPlace


def main(table_path: Path, list_path: Path | None = None) -> None:
    """Import each airport that the offline list has too, and count the notices by their code."""
    table, known = RunwayTable(table_path), airportsdata.load("ICAO")
    rows, farthest_km = [], {}
    codes = [code for code in table.codes if code in known]
    for code in codes:
        entry, said = known[code], []
        place = {"lat_deg": entry["lat"], "lon_deg": entry["lon"], "elevation_m": entry["elevation"] * 0.3048}
        try:
            with listening(said.append):
                airport = with_runways(Airport(icao=code, listed=ListedPlace(**place), **place), table)
        except IonoDeskError as error:
            rows.append((code, "refused", str(error)))
            continue
        rows += [(code, text.code, text) for text in said if isinstance(text, Notice)]
        rows += [(code, "doubt", text) for text in airport.doubts()]
        farthest_km[code] = max((airport.decision_distance_km(e) or 0.0 for e in airport.served), default=0)
    print(f"{len(codes):,} airports are in both sources, and {len(farthest_km):,} get runways.")
    for kind, count in Counter(kind for _, kind in {row[:2] for row in rows}).most_common():
        print(f"{count:6,} airports: {kind}")
    print("Farthest decision points:", *(f"{c} {km:.1f} km" for c, km in Counter(farthest_km).most_common(8)))
    if list_path:
        with list_path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([("airport", "kind", "message"), *rows])


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
