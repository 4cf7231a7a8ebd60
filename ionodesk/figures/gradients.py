"""sigma_vig, as Figure 5 of Mayer et al. (2009), and station-pair gradients."""

from collections.abc import Hashable, Sequence

import numpy as np

from ionodesk.charts import spec
from ionodesk.charts.content import Cell, Column, Fact, Facts, Table, Tone, range_text
from ionodesk.gradients.pairs import Exceedance, PairGradients, PairSeries, PairSettings
from ionodesk.gradients.sigma_vig import LEAST_SAMPLES, SigmaVig
from ionodesk.gradients.slope_check import SlopeCheck
from ionodesk.gradients.sums import Gradients

_GRADIENT = "Vertical gradient"
_MOST_CURVES = 6
_VERDICT_TONES: dict[str, Tone] = {"agrees": "good", "pair is steeper": "danger"}


def sigma_vig_facts(result: SigmaVig) -> Facts:
    """Give sigma_vig, its values by day and by night, and how far the errors could lower it."""

    def half(label: str, value_mm_km: float | None) -> Fact:
        return (
            Fact(label, "no data", "muted")
            if value_mm_km is None
            else Fact(label, f"{value_mm_km:.2f} mm/km")
        )

    whole = f"{result.sigma_vig_mm_km:.2f} mm/km"
    return Facts(
        [
            Fact("σ_vig, hidden by errors", f"below {whole}", "warning")
            if result.hidden
            else Fact(f"σ_vig {result.scope}", whole, "accent"),
            half("By day", result.by_day_mm_km),
            half("By night", result.by_night_mm_km),
            Fact("Without errors, at least", f"{result.lowest_mm_km:.2f} mm/km"),
        ],
        caveats=result.notices,
    )


def ccdf_chart(sigma_vig: SigmaVig) -> spec.Chart:
    """The CCDF of each period with its Gaussian overbound; of many periods, those with the widest."""
    from scipy.special import ndtr

    periods = [period for period in sigma_vig.periods if period.gradients.samples]
    widest = sorted(periods, key=lambda period: -period.gradients.overbound_mm_km)[:_MOST_CURVES]
    floor = 0.3 / max(period.gradients.samples for period in widest)
    sigmas = np.linspace(0, 7, 141)
    sigmas = sigmas[2 * ndtr(-sigmas) >= floor]
    marks: list[spec.Mark] = []
    for colour, period in enumerate(period for period in periods if period in widest):
        marks.append(spec.Line(*period.gradients.ccdf(), label=period.label, colour=colour, bold=True))
        marks.append(
            spec.Line(
                sigmas * period.gradients.overbound_mm_km, 2 * ndtr(-sigmas), colour=colour, dashed=True
            )
        )
    label = f"Gaussian, σ_vig = {sigma_vig.sigma_vig_mm_km:.2f} mm/km"
    marks.append(
        spec.Line(
            sigmas * sigma_vig.sigma_vig_mm_km, 2 * ndtr(-sigmas), label=label, colour="ink", dashed=True
        )
    )
    axes = spec.Axis(_GRADIENT, "mm/km", include=(0,)), spec.Axis("Fraction exceeding", log=True)
    return spec.Chart(
        "Tails of the vertical gradients, with Gaussian overbounds (dashed)",
        [spec.Plot(*axes, marks)],
    )


def distance_chart(result: SigmaVig) -> spec.Chart:
    """Draw the overbound and the error against the distance between pierce points, for each kind of pair."""
    marks: list[spec.Mark] = []
    used = [each for each in result.bins if not each.left_out and each.gradients.samples >= LEAST_SAMPLES]
    for colour, pairs in enumerate(dict.fromkeys(each.pairs for each in used)):
        own = [each for each in used if each.pairs == pairs]
        middle_km = [(each.low_km + each.high_km) / 2 for each in own]
        overbound_mm_km = np.array([each.gradients.overbound_mm_km for each in own])
        error_mm_km = np.array([each.gradients.error_mm_km for each in own])
        low_mm_km, high_mm_km = np.maximum(overbound_mm_km - error_mm_km, 0), overbound_mm_km + error_mm_km
        marks.append(spec.Band(middle_km, low_mm_km, high_mm_km, colour=colour))
        for at_km, low, high in zip(middle_km, low_mm_km, high_mm_km, strict=True):
            marks.append(spec.Line([at_km, at_km], [low, high], colour=colour))
        marks.append(spec.Points(middle_km, overbound_mm_km, label=pairs, colour=colour))
    marks.append(spec.Rule("y", result.sigma_vig_mm_km, label="σ_vig", colour="ink"))
    axes = spec.Axis("Distance on the shell", "km", include=(0,)), spec.Axis(_GRADIENT, "mm/km", include=(0,))
    return spec.Chart("Overbounds by distance, with their errors", [spec.Plot(*axes, marks)])


_SPREAD = (
    Column("Samples"),
    Column("Overbound", "mm/km", ".2f"),
    Column("RMS", "mm/km", ".2f"),
    Column("Error", "mm/km", ".2f"),
    Column("Share of error", "%", ".0f"),
)


def _spread(each: Gradients) -> list[Cell]:
    return [each.samples, each.overbound_mm_km, each.rms_mm_km, each.error_mm_km, 100 * each.error_share]


def distance_table(sigma_vig: SigmaVig) -> Table:
    """Tabulate the vertical gradients by distance."""
    return Table(
        "Vertical gradients by distance",
        [
            Column("Between"),
            Column("From", "km"),
            Column("To", "km"),
            *_SPREAD,
            Column("Floor", "mm/km", ".2f"),
            Column("Use"),
        ],
        [
            [
                each.pairs,
                each.low_km,
                each.high_km,
                *_spread(each.gradients),
                each.floor_mm_km,
                each.left_out or "used",
            ]
            for each in sigma_vig.bins
        ],
        tones=["muted" if each.left_out else "ink" for each in sigma_vig.bins],
    )


def period_table(sigma_vig: SigmaVig) -> Table:
    """Tabulate the vertical gradients by period."""
    rows = [[p.label, p.by_day_mm_km, p.by_night_mm_km, *_spread(p.gradients)] for p in sigma_vig.periods]
    halves = (Column(f"σ_vig by {half}", "mm/km", ".2f") for half in ("day", "night"))
    return Table("Vertical gradients by period", [Column("Period"), *halves, *_SPREAD], rows)


def pairs_table(gradients: PairGradients) -> Table:
    """What each pair saw, and what it could have seen."""
    return Table(
        "Station pairs",
        [
            Column("Pair"),
            Column("Baseline", "km"),
            Column("Samples"),
            Column("Largest gradient", "mm/km", ".0f"),
            Column("Typical error bar", "mm/km", ".0f"),
        ],
        [
            ["–".join(p.stations), p.baseline_km, p.samples, p.max_gradient_mm_km, p.error_mm_km]
            for p in gradients.pairs
        ],
        keys=[pair.stations for pair in gradients.pairs],
    )


def exceedances_table(exceedances: Sequence[Exceedance], selected: Hashable = None) -> Table:
    """Tabulate the station-pair gradients above the limit: candidates and false alarms."""
    return Table(
        "Station-pair gradients above the limit, per km on the ground",
        [
            Column("GPS time", format="time"), Column("Satellite"), Column("Pair"), Column("Baseline", "km"),
            Column("Gradient", "mm/km", ".0f"), Column("±", "mm/km", ".0f"),
            Column("Elevation", "deg", ".0f"), Column("Checks"),
        ],
        [
            [
                e.time_s, e.satellite, "–".join(e.stations), e.baseline_km, e.gradient_mm_km,
                e.error_mm_km, e.elevation_deg, "; ".join(e.flags) or "candidate",
            ]
            for e in exceedances
        ],
        keys=list(exceedances),
        tones=["muted" if exceedance.flags else "ink" for exceedance in exceedances],
        selected=selected,
    )  # fmt: skip


def pair_chart(series: PairSeries, stations: tuple[str, str], settings: PairSettings) -> spec.Chart:
    """Both stations' delays, and their gradient with its error bars."""
    breaks = np.flatnonzero(np.diff(series.arc)) + 1
    time_s = np.insert(series.time_s, breaks, series.time_s[breaks])
    first, second, gradient, error, cmc = (
        np.insert(values, breaks, np.nan)
        for values in (
            series.first.delay_m[series.in_first],
            series.second.delay_m[series.in_second],
            series.gradient_mm_km,
            settings.sigmas * series.sigma_mm_km,
            series.cmc_mm_km,
        )
    )
    delays = [
        spec.Line(time_s, first, label=stations[0], colour=0),
        spec.Line(time_s, second, label=stations[1], colour=1),
    ]
    gradients = [
        spec.Line(time_s, cmc, label="code minus carrier", colour="muted", fit=False),
        spec.Band(
            time_s, gradient - error, gradient + error, label=f"± {settings.sigmas:g} σ", colour="accent"
        ),
        spec.Line(time_s, gradient, label="phase", colour="accent"),
        *(
            spec.Rule("y", side * settings.candidate_mm_km, label="limit", colour="danger")
            for side in (-1, 1)
        ),
    ]
    return spec.Chart(
        f"{series.first.satellite} from {stations[0]} and {stations[1]}, {series.baseline_km:.3g} km apart",
        [
            spec.Plot(
                spec.TIME,
                spec.Axis("Slant delay", "m"),
                delays,
                title=series.first.satellite + ("" if series.calibrated else ", not calibrated"),
            ),
            spec.Plot(spec.TIME, spec.Axis("On the ground", "mm/km"), gradients),
        ],
    )


def slope_checks_table(checks: Sequence[SlopeCheck]) -> Table | str:
    """Each front's slope beside a station pair's."""
    if not checks:
        return "No front was measured in these data, so there is no slope to check."
    return Table(
        "Slopes of the fronts against station pairs, per km on the shell",
        [
            Column("Event"), Column("Check"), Column("Front", "mm/km", ".0f"), Column("Slope range", "mm/km"),
            Column("Pair", "mm/km", ".0f"), Column("±", "mm/km", ".0f"), Column("Stations"),
            Column("On the ground", "mm/km", ".0f"),
        ],
        [
            [
                c.crossing.front.label, c.verdict, c.crossing.front.slope_mm_km,
                range_text(*c.crossing.front.slope_range), c.slope_mm_km, c.error_mm_km,
                "–".join(c.stations), c.ground_mm_km,
            ]
            for c in checks
        ],
        keys=list(checks),
        tones=[_VERDICT_TONES.get(check.verdict, "ink") for check in checks],
    )  # fmt: skip
