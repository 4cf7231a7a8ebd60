"""Events with their error bars against threat models, as Figures 11 to 15 of Mayer et al. (2009)."""

from collections.abc import Hashable, Sequence

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.charts import spec
from ionodesk.charts.content import Column, Fact, Facts, Table
from ionodesk.figures.answer import TONES
from ionodesk.study.conclusion.verdicts import Finding
from ionodesk.study.steps.threat import ThreatComparison
from ionodesk.threat.builtin import BUILTIN_MODELS
from ionodesk.threat.editing import Corner, CurveName, Handle, slant_factor
from ionodesk.threat.envelope import EnvelopeSettings, envelope_parts
from ionodesk.threat.model import ThreatModel
from ionodesk.wording import counted

SLOPE = spec.Axis("Slant slope", "mm/km", include=(0,))
_AXES = {
    "elevation": spec.Axis("Elevation", "deg", include=(0, 90)),
    "speed": spec.Axis("Speed", "m/s", include=(0,)),
    "width": spec.Axis("Width", "km", include=(0,)),
}
_NO_EPISODE = "No measured episode is in the catalogue yet. Accept episodes in Fronts."
_ELEVATIONS_DEG = np.arange(0.0, 90.5, 0.5)


def threat_space(
    comparison: ThreatComparison,
    model: ThreatModel | None,
    others: Sequence[ThreatModel],
    *,
    handles: bool = False,
    selected: Hashable = None,
    columns: int = 3,
) -> spec.Chart:
    """Slope against elevation, speed and width. Events that `model` leaves out are marked."""
    left_out = {id(breach.front) for breach in comparison.breaches.get(model.name, ())} if model else set()
    spans, plots = [event.span() for event in comparison.events], []
    for against, axis in _AXES.items():
        marks: list[spec.Mark] = [
            spec.Line(*_outline(other, against), label=other.name, colour=_colour(other), dashed=True)
            for other in others
            if other != model
        ]
        if model:
            marks.append(spec.Polygon(*_outline(model, against), label=model.name, colour="accent"))
        for out in (False, True):
            rows = [row for row, front in enumerate(comparison.fronts) if (id(front) in left_out) == out]
            for least in (False, True):
                if some := [row for row in rows if comparison.fronts[row].lower_bound_only == least]:
                    marks.append(_events(comparison, spans, some, against, out))
            if out and handles and not rows:
                # A legend that grew during a drag would move the plot under the mouse.
                marks.append(
                    spec.Points([np.nan], [np.nan], label="outside", colour="danger", symbol="diamond")
                )
        for span, front in zip(spans, comparison.fronts, strict=True) if selected else ():
            if span == selected:
                x = {"elevation": front.elevation_deg, "speed": front.speed_m_s, "width": front.width_km}
                marks.append(
                    spec.Points([x[against]], [front.slope_mm_km], size=15, hollow=True, colour="ink")
                )
        if model and handles:
            marks.append(_handles(model, against))
        plots.append(spec.Plot(axis, SLOPE, marks))
    return spec.Chart("Slope against elevation, speed and width, per km on the shell", plots, columns=columns)


def _colour(model: ThreatModel) -> spec.Colour:
    return list(BUILTIN_MODELS).index(model.name) + 1 if model.name in BUILTIN_MODELS else "muted"


def _events(
    comparison: ThreatComparison, spans: Sequence[Hashable], rows: list[int], against: str, out: bool
) -> spec.Points:
    fronts = [comparison.fronts[row] for row in rows]
    least, kind = fronts[0].lower_bound_only, "outside" if out else "episodes"
    x, low, high = np.array(
        [
            {
                "elevation": (front.elevation_deg,) * 3,
                "speed": (front.speed_m_s, *front.speed_range),
                "width": (front.width_km, *front.width_range),
            }[against]
            for front in fronts
        ]
    ).T
    slope, lowest, highest = np.array([(front.slope_mm_km, *front.slope_range) for front in fronts], float).T
    return spec.Points(
        x,
        slope,
        x_bars=None if against == "elevation" else (low, high),
        y_bars=(lowest, highest),
        tips=[front.label for front in fronts],
        keys=[spans[row] for row in rows],
        label=f"{kind}, slope unknown (lower bound)" if least else kind,
        colour="danger" if out else "ink",
        symbol="triangle" if least else "diamond" if out else "circle",
        size=8 if out or least else 6,
    )


def _elevations_deg(model: ThreatModel) -> Floats:
    corners = np.array([at for at, _ in model.slope_by_elevation])
    return np.unique(np.clip([*_ELEVATIONS_DEG, *corners, *(corners - 1e-6), *(corners + 1e-6)], 0, 90))


def _top_at_speeds(model: ThreatModel, speeds_m_s: Floats) -> Floats:
    slopes = model.slant_slope_mm_km(_elevations_deg(model)[:, None], speeds_m_s)
    return np.broadcast_to(slopes.max(axis=0), speeds_m_s.shape)


def _top_at_widths(model: ThreatModel, widths_km: Floats) -> Floats:
    elevations_deg = _elevations_deg(model)
    delay_m = model.max_delay_m * np.array([slant_factor(model, at) for at in elevations_deg])
    slopes = np.minimum(model.slant_slope_mm_km(elevations_deg)[:, None], 1000 * delay_m[:, None] / widths_km)
    return np.asarray(slopes.max(axis=0))


def _outline(model: ThreatModel, against: str) -> tuple[Floats, Floats]:
    """The model's shadow on one plane: its steepest slope at any value of the other two quantities."""
    if against == "elevation":
        x = _elevations_deg(model)
        y = model.slant_slope_mm_km(x)
    elif against == "speed":
        corners = [at + side for at, _ in model.slope_by_speed for side in (-1e-6, 0, 1e-6)]
        ends = (model.min_speed_m_s, model.max_speed_m_s)
        x = np.unique(np.clip([*np.linspace(*ends, 60), *corners], *ends))
        y = _top_at_speeds(model, x)
    else:
        x = np.geomspace(model.min_width_km, model.max_width_km, 120)
        y = _top_at_widths(model, x)
    return np.r_[x[0], x, x[-1]], np.r_[0.0, y, 0.0]


def _handles(model: ThreatModel, against: str) -> spec.Points:
    places: dict[Handle, tuple[float, float]] = {}
    if against == "elevation":
        for number, (at, slope) in enumerate(model.slope_by_elevation):
            places[Corner("slope_by_elevation", number)] = (at, slope * slant_factor(model, at))
    else:
        x, y = _outline(model, against)
        unit = "m_s" if against == "speed" else "km"
        places[f"min_{against}_{unit}"] = (x[1], y[1] / 2)
        places[f"max_{against}_{unit}"] = (x[-2], y[-2] / 2)
    if against == "speed":
        for number, (at, slope) in enumerate(model.slope_by_speed):
            places[Corner("slope_by_speed", number)] = (at, slope * slant_factor(model, 0))
    slope = 1000 * model.max_delay_m * slant_factor(model, 0) / model.max_width_km
    if against == "width" and slope <= 1.2 * y.max():  # Otherwise the limit is idle, and far off the plot.
        places["max_delay_m"] = (model.max_width_km, slope)
    return spec.Points(
        [x for x, _ in places.values()],
        [y for _, y in places.values()],
        keys=list(places),
        tips=["Drag" if isinstance(handle, Corner) else f"Drag {handle}" for handle in places],
        draggable=True,
        symbol="square",
        size=9,
        colour="accent",
    )


def corners_table(model: ThreatModel, curve: CurveName, *, editable: bool = False) -> Table:
    """The corners of one of a model's curves."""
    along = ("Elevation", "deg") if curve == "slope_by_elevation" else ("Speed", "m/s")
    slope = "Vertical slope" if model.vertical else "Slope"
    return Table(
        f"{model.name}: maximum slope against {along[0].lower()}",
        [Column(*along, "g", editable), Column(slope, "mm/km", "g", editable)],
        getattr(model, curve),
    )


def _unchecked(model: ThreatModel) -> str:
    if not model.unchecked:
        return ""
    return f"Check these values against your own copy of the source: {'; '.join(model.unchecked)}."


def _remarks(model: ThreatModel) -> str:
    cautions = " ".join([*model.caveats, _unchecked(model)]).strip()
    return ". ".join(filter(None, [model.source.rstrip("."), cautions]))


def outside_text(comparison: ThreatComparison, model: str) -> str:
    """Count the episodes outside a model, such as `2` or `0, and 41 not known`."""
    out, unknown = len(comparison.breaches[model]), comparison.unknown(model)
    return f"{out:,}, and {unknown:,} not known" if unknown else f"{out:,}"


def models_table(models: Sequence[ThreatModel], comparison: ThreatComparison) -> Table:
    """Each model's bounds, and how many events it leaves out."""
    return Table(
        "Threat models",
        [
            Column("Model"), Column("Maximum slope", "mm/km"), Column("Speed", "m/s"), Column("Width", "km"),
            Column("Delay", "m"), Column("Episodes outside"), Column("Source"),
        ],
        [
            [
                f"{model.name} (vertical)" if model.vertical else model.name,
                max(slope for _, slope in model.slope_by_elevation),
                f"{model.min_speed_m_s:g} to {model.max_speed_m_s:g}{', eastward' if model.eastward else ''}",
                f"{model.min_width_km:g} to {model.max_width_km:g}",
                model.max_delay_m,
                outside_text(comparison, model.name) if comparison.fronts else None,
                _remarks(model),
            ]
            for model in models
        ],
        keys=[model.name for model in models],
    )  # fmt: skip


def parts_table(comparison: ThreatComparison, settings: EnvelopeSettings) -> Table | str:
    """List each bound of the envelope with the episode that sets it."""
    if not comparison.fronts:
        return _NO_EPISODE
    span_of = {
        id(front): event.span() for event, front in zip(comparison.events, comparison.fronts, strict=True)
    }
    parts = envelope_parts(comparison.fronts, settings)
    return Table(
        f"What sets each part of the envelope, with a margin of {settings.margin_percent:g} %",
        [Column("Part"), Column("Value"), Column("Episode"), Column("Set by")],
        [
            [
                part.name.capitalize(),
                f"{part.value:g} {part.unit}",
                part.front.label if part.front else None,
                part.by,
            ]
            for part in parts
        ],
        keys=[(part.name, span_of.get(id(part.front))) for part in parts],
    )


def outside_table(comparison: ThreatComparison, names: Sequence[str] = ()) -> Table | str:
    """Each event that falls outside each model, or outside those named."""
    if not comparison.fronts:
        return _NO_EPISODE
    event_of = dict(zip(map(id, comparison.fronts), comparison.events, strict=True))
    breaches = [each for name in names or comparison.breaches for each in comparison.breaches[name]]
    if not breaches:
        models = " and ".join(names) or "every model"
        if least := sum(front.lower_bound_only for front in comparison.fronts):
            return (
                f"No episode is known to lie outside {models}. But the slope is unknown for "
                f"{counted(least, 'episode')}, so the data cannot show that all lie inside."
            )
        return f"Every episode in the catalogue, with its error bars, lies inside {models}."
    return Table(
        "Episodes outside a threat model",
        [Column("Model"), Column("Episode"), Column("Outside"), Column("How")],
        [
            [
                each.model,
                each.front.label,
                "error bar" if each.by_bounds_only else "estimate",
                "; ".join(each.reasons),
            ]
            for each in breaches
        ],
        keys=[(each.model, event_of[id(each.front)].span()) for each in breaches],
        tones=["ink" if each.by_bounds_only else "danger" for each in breaches],
    )


def model_facts(compared: ThreatComparison, model: ThreatModel, finding: Finding) -> Facts:
    """Sum up one model, with the conclusion's own verdict on it and the reasons for that."""
    obstacles = sorted(finding.obstacles, key=lambda each: each.gravity)
    reasons = [each.first_sentence for each in obstacles if each.code != "model-from-lower-bounds"]
    caveats = [*reasons[:1], *model.caveats, *reasons[1:], *compared.cautions, _unchecked(model)]
    out = outside_text(compared, model.name) if compared.fronts else "–"
    return Facts(
        [
            Fact("Holds every episode", finding.verdict.capitalize(), TONES[finding.verdict]),
            Fact(
                f"Outside, of {len(compared.fronts):,} in the catalogue",
                out,
                "danger" if compared.breaches[model.name] else "ink",
            ),
            Fact("Maximum slant slope", f"{model.slant_slope_mm_km(_elevations_deg(model)).max():.4g} mm/km"),
            Fact("Maximum speed", f"{model.max_speed_m_s:g} m/s"),
        ],
        finding.result,
        list(dict.fromkeys(filter(None, caveats))),
    )
