"""The proposed night against simulated years whose bubbles keep known hours and a known season.

    python -m benchmarks.hours [--every 5] [--years 4]

One station records every fifth night, and the night is proposed from those. It is then held against nights
that it has not seen: those of the following year, two days later. The cost counts the hours in which no
line of sight above 5 deg could meet a bubble, and also those in which there is none overhead.
"""

import argparse
from datetime import timedelta

import numpy as np

from ionodesk.gbas.site import Site
from ionodesk.hours.local_time import sight_reach_h
from ionodesk.hours.proposal import Nights, WindowSettings, propose_night
from ionodesk.hours.windows import MONTH_DAYS, Window, cell_of
from ionodesk.simulation.bubble_nights import BubbleNights
from ionodesk.study.windows import margin_s
from tests.hours.years import every, nights_of

YEARS = (
    BubbleNights(-22.8, -43.2, (9, 10, 11, 12, 1, 2, 3), seed=1),
    BubbleNights(13.7, 100.7, (2, 3, 4, 9, 10), from_h=19.5, to_h=1.0, seed=2),
    BubbleNights(-1.4, -48.5, (8, 9, 10, 11, 12, 1, 2, 3, 4), 19.75, 4.0, share_of_nights=0.9, seed=3),
    BubbleNights(7.1, 171.3, (5, 6, 7, 8, 9), 20.5, 0.5, share_of_nights=0.4, depth_m=2.0, seed=4),
)  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=5)
    parser.add_argument("--years", type=int, default=len(YEARS))
    options = parser.parse_args()
    for field in YEARS[: options.years]:
        days, settings = every(options.every), WindowSettings()
        activities, seen_s = nights_of(field, days)
        site = Site(lat_deg=field.lat_deg, lon_deg=field.lon_deg)
        night = propose_night(Nights(activities), margin_s(site, settings), settings)
        window = Window(from_h=night.from_h, to_h=night.to_h, months=night.months)
        _, unseen_s = nights_of(field, [day + timedelta(367) for day in days])
        held = [100 * window.cells[cell_of(times_s)].mean() for times_s in (seen_s, unseen_s)]
        overhead_h = (field.to_h - field.from_h) % 24
        season = MONTH_DAYS[np.array(field.months) - 1].sum() / MONTH_DAYS.sum()
        in_sight_h = overhead_h + 2 * sight_reach_h(field.lat_deg, site.mask_deg)
        lost_h = [24 * window.share_of_year - season * each for each in (in_sight_h, overhead_h)]
        print(f"Bubbles {field.from_h:g} to {field.to_h:g} h in {field.months}")
        print(f"  proposed {window.text}; holds {held[0]:.2f} % of the seen, {held[1]:.2f} % of the unseen")
        print(
            f"  calm hours lost a day: {lost_h[0]:.2f} (in sight), {lost_h[1]:.2f} (overhead); "
            f"in season: {window.length_h - in_sight_h:.2f}, {window.length_h - overhead_h:.2f}"
        )


if __name__ == "__main__":
    main()
