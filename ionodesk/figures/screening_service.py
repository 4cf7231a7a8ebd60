"""What a service's values cover, what they cost, and what the independent check found."""

import math

import numpy as np

from ionodesk.charts.content import Cell, Column, Fact, Facts, Table, Tone
from ionodesk.charts.spec import TIME, Axis, Chart, ColourScale, Heatmap, Plot, Rule
from ionodesk.figures.screening import case_text, inflation_text, outage_spans, through_time, when
from ionodesk.figures.screening_words import aircraft_text, check_fact, check_text
from ionodesk.gbas.explanation import epoch_near
from ionodesk.gbas.screening import Screening
from ionodesk.gbas.service.check import CheckResult
from ionodesk.gbas.service.margin_map import margin_map
from ionodesk.gbas.service.screening import ServiceScreening
from ionodesk.study.steps.screening import CaseResult
from ionodesk.study.steps.screening_checks import CheckedFile
from ionodesk.study.steps.screening_sweeps import PapersMethod
from ionodesk.wording import percent_down

NO_SERVICE = "This case is screened at its points only. Set Cover to service, on the Service tab at the left."


def runway_table(result: CaseResult) -> Table | str:
    """Availability and the longest outage of each runway end, against the target."""
    if (served := result.service) is None:
        return NO_SERVICE
    target = served.service.availability_target
    ends = [
        (own.name, own.heading_deg, "{:.4g} to {:.4g}".format(*own.distances_km), served.by_end[own.name])
        for own in served.fleet.ends
    ]
    together = [("All at once", None, None, served.overall)] if len(ends) > 1 else []
    columns = [
        Column("Runway end"),
        Column("Heading", "deg"),
        Column("Distance", "km"),
        Column("No outage", "%", ".2f"),
        Column("With outages", "%", ".2f"),
        Column("±", "%", ".2f"),
        Column(f"Target of {100 * target:.6g} %"),
        Column("Longest gap", "min"),
    ]
    rows: list[tuple[Cell, ...]] = []
    tones: list[Tone] = []
    for name, heading_deg, distances, end in (*ends, *together):
        met = served.check.passed and end.meets(target)
        verdict = "not met" if not met else "met" if result.approvable else "as a study"
        judged = heading_deg is not None  # The target holds for each end, and not for all at once.
        shares = _percent_down(end.all_in_view), _percent_down(end.weighted), 100 * end.weighted_error
        rows.append(
            (name, heading_deg, distances, *shares, verdict if judged else None, end.longest_outage_s / 60)
        )
        tones.append("warning" if judged and not (met and result.approvable) else "ink")
    return Table(f"Service availability, {case_text(result)}", columns, rows, tones=tones)


def _percent_down(share: float) -> float:
    """Round a share down to a percentage as the sentences do, so that one figure has one number."""
    return math.floor(1e4 * share + 1e-9) / 100


def worst_aircraft_chart(result: CaseResult) -> Chart:
    """Plot the all-in-view VPL that decides the availability, against the alert limit."""
    screening = result.screening
    vpl_m = result.service.vpl_m.max(axis=1) if result.service else screening.column("vpl_broadcast_m")
    label = "Worst aircraft of any runway end" if result.service else f"At {screening.setup.points[0].label}"
    marks = [
        *outage_spans(screening),
        through_time(screening.times_s, vpl_m, label, 1),
        Rule("y", screening.val_m(), label=f"VAL {screening.val_m():.4g} m", colour="danger"),
    ]
    plot = Plot(TIME, Axis("VPL", "m", include=(0,)), marks)
    return Chart(f"All-in-view VPL after inflation, {case_text(result)}", [plot])


def deciders_table(result: CaseResult, time_s: float | None = None) -> Table | str:
    """For each inflated period, the aircraft and moment that set its values. Keyed by the period's start."""
    if (served := result.service) is None:
        return NO_SERVICE
    periods = [
        (e.sky.time_s, one) for e, one in zip(served.screening.epochs, served.deciders, strict=True) if one
    ]
    if not periods:
        return "No period needs inflation."
    columns = [
        Column("Period", format="clock"),
        Column("Moment", "s", ".0f"),
        Column("Distance", "km", ".1f"),
        Column("Speed", "m/s", ".0f"),
        Column("Heading", "deg"),
        Column("Class"),
        Column("Lacks"),
    ]
    rows = [
        (start_s, one.time_s - start_s, one.distance_km, one.speed_m_s, one.heading_deg, one.airborne,
         " ".join(one.missing) or "none")
        for start_s, one in periods
    ]  # fmt: skip
    return Table(
        f"The aircraft that sets each period's values, {result.case.name}", columns, rows,
        keys=[start_s for start_s, _ in periods],
        selected=None if time_s is None else epoch_near(served.screening, time_s).sky.time_s,
    )  # fmt: skip


def margin_chart(result: CaseResult, time_s: float | None = None) -> Chart | str:
    """The MIEV over distance and speed in one period: by default, where the check found the least margin."""
    if (served := result.service) is None:
        return NO_SERVICE
    if time_s is None and served.check.worst:
        time_s = served.check.worst.time_s
    start_s = epoch_near(served.screening, time_s).sky.time_s
    if (grid := margin_map(served.trial, start_s)) is None:
        return f"The period from {when(start_s)} cannot be protected, so it has no values."
    distances_km, speeds_m_s, mievs_m = grid
    tel_m = result.case.points[0].tel_m or 0.0
    if np.isnan(mievs_m).all():
        return f"In the period from {when(start_s)} no aircraft has a usable subset."
    # Each cell is centred on its aircraft.
    x_edges, y_edges = (
        np.append(at, 2 * at[-1] - at[-2]) - (at[1] - at[0]) / 2 for at in (distances_km, speeds_m_s)
    )
    cells = Heatmap(
        x_edges, y_edges, mievs_m, ColourScale("MIEV", "m", (min(np.nanmin(mievs_m), tel_m / 2), tel_m)),
        texts=[["" if np.isnan(miev_m) else f"{miev_m:.1f}" for miev_m in row] for row in mievs_m],
    )  # fmt: skip
    title = f"From {when(start_s)}: {tel_m - np.nanmax(mievs_m):.1f} m left to the TEL of {tel_m:g} m"
    plot = Plot(Axis("Distance from the ground station", "km"), Axis("Speed", "m/s"), [cells], title=title)
    return Chart(f"Worst MIEV of the usable subsets over distance and speed, {result.case.name}", [plot])


def cost_table(result: CaseResult, papers: PapersMethod) -> Table | str:
    """The service cover beside the papers' method, on the same epochs."""
    if (served := result.service) is None:
        return NO_SERVICE

    def described(screening: Screening, check: CheckResult) -> dict[str, str]:
        vpl_m = screening.column("vpl_broadcast_m")
        vpl_m = vpl_m[np.isfinite(vpl_m)]
        return {
            "Hazardous aircraft in the check": f"{check.hazardous:,} of {check.with_approach:,}",
            "Worst MIEV in the check": f"{check.worst_miev_m:.1f} m" if check.worst else "–",
            "Availability, all in view": percent_down(screening.availability),
            f"Mean VPL at {screening.setup.points[0].label}": f"{vpl_m.mean():.2f} m" if len(vpl_m) else "–",
            "Epochs inflated": f"{screening.inflated_epochs:,} of {len(screening.epochs):,}",
            "Largest inflation": inflation_text(screening),
        }

    ours, theirs = described(served.screening, served.check), described(papers.screening, papers.check)
    columns = [Column(""), Column("Service cover"), Column("Points only (must not be broadcast)")]
    rows = [(label, ours[label], theirs[label]) for label in ours]
    return Table(f"What the service cover costs, {result.case.name}", columns, rows)


def cost_chart(result: CaseResult, papers: PapersMethod) -> Chart | str:
    """The all-in-view VPL under either method's values."""
    if (served := result.service) is None:
        return NO_SERVICE
    times_s, val_m = served.screening.times_s, served.screening.val_m()
    marks = [
        through_time(times_s, papers.screening.column("vpl_broadcast_m"), "Points only", 0),
        through_time(times_s, served.screening.column("vpl_broadcast_m"), "Service", 1),
        through_time(times_s, served.vpl_m.max(axis=1), "Service, worst aircraft", 2),
        Rule("y", val_m, label=f"VAL {val_m:.4g} m", colour="danger"),
    ]
    title = f"All-in-view VPL with the service cover and with the papers' method, {result.case.name}"
    return Chart(title, [Plot(TIME, Axis("VPL", "m", include=(0,)), marks)])


def margin_text(served: ServiceScreening) -> str:
    """How the search sampled the service, and the margin that follows."""
    fleet = served.fleet
    return (
        f"The search held every subset against {len(fleet.zone)} combinations of distance and speed, every "
        f"{fleet.moments_s[1]:.3g} s, for each runway end and airborne class. It bounded the change between "
        f"those samples, and kept a margin of {100 * fleet.margin:.1f} % on both VAL and TEL for what the "
        "bounds leave out. A satellite that rises or sets during a period is not broadcast in it."
    )


def checked_file_facts(checked: CheckedFile) -> Facts:
    """The check of a broadcast that the user brought."""
    check = checked.check
    items = [
        check_fact(check),
        Fact("Worst MIEV", f"{check.worst_miev_m:.2f} m" if check.worst else "–"),
        Fact("Margin to TEL", f"{check.margin_m:.2f} m" if check.worst else "–"),
    ]
    sentences = [checked.covered, check_text(check)]
    if check.worst and check.passed:
        sentences.append(f"The worst aircraft was {aircraft_text(check.worst)}.")
    return Facts(items, " ".join(sentences[1:]), [*checked.cautions, checked.covered])
