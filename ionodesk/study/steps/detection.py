"""Thresholds, episodes and events of the days on show."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date

from ionodesk.fronts.analysis import Fronts, find_fronts, with_spans
from ionodesk.fronts.episodes.episode import Episode, steepest_first
from ionodesk.fronts.event import Event
from ionodesk.fronts.review import MarkedSpan
from ionodesk.fronts.thresholds import Thresholds, thresholds_from
from ionodesk.gnss.time import to_date
from ionodesk.gradients.pairs import PairSettings
from ionodesk.study.document import Study
from ionodesk.study.step import Run, Step
from ionodesk.study.steps.data import DELAYS
from ionodesk.study.steps.quiet_thresholds import QUIET_THRESHOLDS, QuietThresholds

_HEADLINE_EPISODES = 50
"""A study stores the figures of this many of the steepest episodes, and counts the rest."""


def _thresholds(study: Study, run: Run) -> Thresholds:
    stations = run.result(DELAYS).stations
    quiet = run.result(QUIET_THRESHOLDS) if study.files("quiet") else QuietThresholds((), (), False)
    if not quiet.curves:
        run.result(DELAYS).require()
    part = study.fronts
    measured = [*(curve.replace(source="saved") for curve in part.saved_thresholds), *quiet.curves]
    thresholds = thresholds_from(stations, measured, part.thresholds, run.progress, quiet.rates)
    if thresholds.default_stations and (study.files("quiet") or part.saved_thresholds):
        names = ", ".join(thresholds.default_stations[:10]) + (
            ", ..." if len(thresholds.default_stations) > 10 else ""
        )
        run.warn(
            f"{names}: no quiet hours or saved thresholds at this sampling interval, so the default is used."
        )
    return thresholds


def _threshold_headline(thresholds: Thresholds) -> Mapping[str, object]:
    probability = thresholds.false_alert_probability
    levels = [curves[0].levels_mm_s(probability) for curves in thresholds.curves.values()]
    return {
        "source": thresholds.label,
        "stations": len(levels),
        "lowest_mm_s": round(float(min(each.min() for each in levels)), 3),
        "highest_mm_s": round(float(max(each.max() for each in levels)), 3),
    }


def _detect(study: Study, run: Run) -> Fronts:
    stations = run.result(DELAYS).require()
    return find_fronts(
        stations, run.result(THRESHOLDS), study.fronts.estimation, run.progress, study.survey.pairs
    )


def _detection_reads(study: Study) -> object:
    """The pair settings count only where they were changed, so that older results keep their fingerprint."""
    estimation, pairs = study.fronts.estimation, study.survey.pairs
    return estimation if pairs == PairSettings() else (estimation, pairs)


def spans_of(study: Study, dates: Collection[date]) -> tuple[MarkedSpan, ...]:
    """The marked spans, but for those that lie wholly on other days of the campaign."""
    others = set(study.campaign.dates).difference(dates) if study.fronts.spans else set()
    return tuple(m for m in study.fronts.spans if not {to_date(m.span.start), to_date(m.span.end)} <= others)


def _with_spans(study: Study, run: Run) -> Fronts:
    fronts = with_spans(run.result(DETECTION), spans_of(study, study.campaign.shown), run.progress)
    for span in fronts.unused_spans:
        run.warn(f"The marked span {span.label} holds no data of its stations, and was not measured.")
    return fronts


def events_headline(events: Sequence[Event]) -> Mapping[str, object]:
    """Warnings are only counted: a storm may bring thousands."""
    measured = [event for event in events if event.status == "estimated"]
    kept = {"satellite", "start", "speed_m_s", "direction_deg", "slope_mm_km", "width_km"}
    return {
        "estimated": len(measured),
        "warnings": len(events) - len(measured),
        "largest_rate_mm_s": max((event.peak_rate_mm_s or 0.0 for event in events), key=abs, default=None),
        "largest_slope_mm_km": max((event.slope_mm_km or 0.0 for event in measured), default=None),
        "events": [event.model_dump(mode="json", include=kept) for event in measured],
    }


def episodes_headline(events: Iterable[Event]) -> Mapping[str, object]:
    """Summarise the episodes among the events: how many there are, and the figures of the steepest."""
    episodes = sorted((each for each in events if isinstance(each, Episode)), key=steepest_first)
    kept = {"satellite", "start", "slope_mm_km", "slope_mm_km_range", "basis", "speed_m_s", "direction_deg"}
    return {
        "episodes": len(episodes),
        "episodes_without_upper_bound": sum(not each.bounded for each in episodes),
        "steepest_episodes": [
            each.model_dump(mode="json", include=kept) for each in episodes[:_HEADLINE_EPISODES]
        ],
    }


THRESHOLDS: Step[Thresholds] = Step(
    "thresholds",
    "Thresholds",
    _thresholds,
    reads=lambda study: (study.fronts.thresholds, study.fronts.saved_thresholds),
    needs=lambda study: [DELAYS, QUIET_THRESHOLDS] if study.files("quiet") else [DELAYS],
    headline=_threshold_headline,
)

DETECTION: Step[Fronts] = Step(
    "detection",
    "Finding fronts",
    _detect,
    reads=_detection_reads,
    needs=lambda study: [DELAYS, THRESHOLDS],
)
"""The heavy part of `FRONTS`, which neither verdicts nor marked spans make stale."""

FRONTS: Step[Fronts] = Step(
    "fronts",
    "Fronts",
    _with_spans,
    reads=lambda study: spans_of(study, study.campaign.shown),
    needs=lambda study: [DETECTION],
    headline=lambda fronts: {**events_headline(fronts.events), **episodes_headline(fronts.episodes)},
)
