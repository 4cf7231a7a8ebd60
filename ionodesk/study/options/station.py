"""The changes to a ground station and to what it serves."""

from collections.abc import Iterator
from functools import partial

from ionodesk.gbas.protection import val_at_height_m
from ionodesk.gbas.site import FOOT_M
from ionodesk.notices import notify
from ionodesk.study.document import Study
from ionodesk.study.options.changes import Bench, Change, with_case_value
from ionodesk.study.options.places import (
    NEARLY_BEST,
    NOT_CONSIDERED,
    Layout,
    lack_of_layout,
    with_own_distances,
    with_station_at,
)
from ionodesk.wording import listed

_USUAL_MASK_DEG, _LOW_MASK_DEG = 5.0, 3.0
_USUAL_PERIOD_S, _SHORT_PERIOD_S = 60.0, 30.0
_SAME_DISTANCE_KM = 0.1


def distances(bench: Bench) -> Iterator[Change]:
    """Offer each runway end's own distance to a case that screens one range for all."""
    if not bench.case.service.ends and not lack_of_layout(bench.study):
        near_km, far_km = bench.case.service.distances_km
        text = f"Each runway end is screened at its own distance, and not from {near_km:g} to {far_km:g} km."
        yield Change("Own distances", text, with_own_distances, 1)


def ends(bench: Bench) -> Iterator[Change]:
    """Offer to give up the farthest runway end, and then all but the nearest."""
    study = (
        bench.study
        if bench.case.service.ends or lack_of_layout(bench.study)
        else with_own_distances(bench.study)
    )
    case = study.screening.case
    if not any(end.distance_km is not None for end in case.service.ends):
        return
    far_km = {end.name: end.distances_km[1] for end in case.service.covered_ends(case.site.heading_deg)}
    farthest = [name for name, km in far_km.items() if km > max(far_km.values()) - _SAME_DISTANCE_KM]
    nearest = min(far_km, key=far_km.__getitem__)
    if len(farthest) < len(far_km) - 1:
        text = f"The station does not serve {listed(farthest)}, the farthest from it."
        yield Change(f"Without {listed(farthest)}", text, partial(_without_ends, farthest), 5)
    if others := [name for name in far_km if name != nearest]:
        text = f"The station serves runway end {nearest} alone, and not {listed(others)}."
        yield Change(f"Only {nearest}", text, partial(_without_ends, others), 7)


def _without_ends(names: list[str], study: Study) -> Study:
    study = study if study.screening.case.service.ends else with_own_distances(study)
    case = study.screening.case
    named = zip(
        dict.fromkeys(case.service.ends), case.service.covered_ends(case.site.heading_deg), strict=True
    )
    kept = tuple(end for end, covered in named if covered.name not in names)
    if airport := study.airport:
        gone = {(end.name, end.heading_deg) for end in case.service.ends}
        gone -= {(end.name, end.heading_deg) for end in kept}
        listed_ends = (
            end.replace(served=False) if (end.name, end.heading_deg) in gone else end
            for end in airport.runway_ends
        )
        study = study.with_value("airport.runway_ends", tuple(listed_ends))
    return with_case_value(study, "service.ends", kept)


def site(bench: Bench) -> Iterator[Change]:
    """Offer the best place for the station. With other runway ends, that is another place."""
    if lack := lack_of_layout(bench.study):
        notify(f"Another site for the station cannot be tried. {lack}")
        return
    if not Layout.of(bench.study).is_worth_moving():
        notify(NEARLY_BEST)
    yield BEST_SITE


def at_best_place(study: Study) -> Study:
    """Move the station to the allowed place that is nearest to its farthest decision point."""
    layout = Layout.of(study)
    return with_station_at(study, *layout.place_deg(*layout.best_km()))


def _site_text(study: Study) -> str:
    layout = Layout.of(study)
    best_km = layout.best_km()
    lat_deg, lon_deg = layout.place_deg(*best_km)
    return (
        f"The station moves to {lat_deg:.5f}°, {lon_deg:.5f}°. Its farthest decision point then lies at "
        f"{layout.farthest_km(*best_km):.1f} km, and not at {layout.farthest_km(*layout.station_km):.1f} km. "
        f"{NOT_CONSIDERED}"
    )


BEST_SITE = Change("Best site", _site_text, at_best_place, 3)


def mask(bench: Bench) -> Iterator[Change]:
    """Offer a lower mask. A higher one only takes satellites away."""
    now_deg = bench.case.site.mask_deg
    if now_deg > _LOW_MASK_DEG:
        usual = now_deg > _USUAL_MASK_DEG
        mask_deg = _USUAL_MASK_DEG if usual else _LOW_MASK_DEG
        text = f"The elevation mask falls from {now_deg:g}° to {mask_deg:g}°."
        yield Change(
            f"Mask of {mask_deg:g} deg",
            text if usual else f"{text} Aircraft cannot be relied on to track satellites so low.",
            partial(with_case_value, key="site.mask_deg", value=mask_deg, of_airport="station.mask_deg"),
            2,
            "approvable" if usual else "study",
        )


def receivers(bench: Bench) -> Iterator[Change]:
    """Offer four receivers of the best class."""
    gbas = bench.case.gbas
    if gbas.ground_curve:
        notify("Other receivers are not tried, because the case has its own curve of the ground's error.")
    elif (gbas.receivers, gbas.gad) != (4, "C"):
        text = f"The station has 4 receivers of class C, and not {gbas.receivers} of class {gbas.gad}."
        yield Change(
            "Four receivers" if gbas.gad == "C" else "Four class C receivers", text, _best_receivers, 2
        )


def _best_receivers(study: Study) -> Study:
    study = with_case_value(study, "gbas.receivers", 4, "gbas.receivers")
    return with_case_value(study, "gbas.gad", "C", "gbas.gad")


def period(bench: Bench) -> Iterator[Change]:
    """Offer to renew the values more often."""
    now_s = bench.case.span.step_s
    if now_s > _SHORT_PERIOD_S:
        step_s = _USUAL_PERIOD_S if now_s > _USUAL_PERIOD_S else _SHORT_PERIOD_S
        text = f"The station renews its values every {step_s:g} s, and not every {now_s:g} s."
        yield Change(
            f"Periods of {step_s:g} s", text, partial(with_case_value, key="span.step_s", value=step_s), 1
        )


def inflation(bench: Bench) -> Iterator[Change]:
    """Offer the other kind of inflation. The common one is simpler, and its row shows what that costs."""
    method, text = "targeted", "The station inflates each satellite's values separately."
    if bench.case.inflation.method == method:
        method, text = "common", "The station inflates the values of all satellites by one factor."
    apply = partial(with_case_value, key="inflation.method", value=method)
    yield Change(f"{method.capitalize()} inflation", text, apply, 1)


def decision_height(bench: Bench) -> Iterator[Change]:
    """Offer a higher decision height, if the user has given its tolerable error."""
    part, case = bench.study.options, bench.case
    height_m, tel_m = round(part.decision_height_ft * FOOT_M, 2), part.decision_height_tel_m
    if tel_m is None:
        notify("To try a higher decision height, give its tolerable error limit (TEL).")
    elif height_m <= case.points[0].height_m:
        notify(f"The case's decision height is {part.decision_height_ft:g} ft or more already.")
    else:
        text = (
            f"The decision height rises to {part.decision_height_ft:g} ft, with an alert limit of "
            f"{val_at_height_m(height_m, case.gbas.fasval_m):.1f} m and your TEL of {tel_m:g} m."
        )
        name = f"Decision height of {part.decision_height_ft:g} ft"
        yield Change(name, text, partial(_at_height, height_m, tel_m), 5)


def _at_height(height_m: float, tel_m: float, study: Study) -> Study:
    """A higher decision point lies farther out. Where its place is not known, it may be that much farther."""
    before = study.screening.case
    study = with_case_value(study, "points.0", before.points[0].replace(height_m=height_m, tel_m=tel_m))
    service = study.screening.case.service
    farther_km = round((height_m - before.points[0].height_m) / before.gbas.glide_slope / 1000, 3)
    if service.ends == before.service.ends and any(end.distance_km is not None for end in service.ends):
        service = service.replace(allowance_km=service.allowance_km + farther_km)
    if not service.ends or any(end.distance_km is None for end in service.ends):
        service = service.replace(max_distance_km=service.max_distance_km + farther_km)
    return study.with_raw_value(f"screening.cases.{study.screening.active}.service", service)


def signals(bench: Bench) -> Iterator[Change]:
    """Offer Galileo, as a study."""
    if not (bench.case.orbits.galileo and bench.case.service.judged_on == "galileo"):
        text = "The station and the aircraft use Galileo too. No aircraft can fly that today."
        yield Change("Galileo", text, _with_galileo, 8, "study")


def frequencies(bench: Bench) -> Iterator[Change]:
    """Offer ionosphere-free ranges, as a study."""
    if not bench.case.dual_frequency:
        text = (
            "The station and the aircraft use ionosphere-free ranges, of Galileo and of the GPS satellites "
            "that send L5. No standard for that is validated, and no aircraft can fly it today."
        )
        yield Change("Dual frequency", text, _with_two_frequencies, 9, "study")


def _with_galileo(study: Study) -> Study:
    return with_case_value(with_case_value(study, "orbits.galileo", True), "service.judged_on", "galileo")


def _with_two_frequencies(study: Study) -> Study:
    return with_case_value(_with_galileo(study), "dual_frequency", True)
