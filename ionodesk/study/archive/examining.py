"""The one pass over an archive: each day's stations are read together, and tested for gradients."""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import groupby, islice

from pydantic import TypeAdapter

from ionodesk.delays.satellite_biases import SatelliteBiases
from ionodesk.delays.settings import DelaySettings
from ionodesk.delays.tracks import StationDelays
from ionodesk.fronts.analysis import has_candidates
from ionodesk.fronts.settings import ThresholdSettings
from ionodesk.fronts.thresholds import network_thresholds
from ionodesk.gradients.nominal import gradient_sums
from ionodesk.gradients.pairs import PairSettings
from ionodesk.gradients.settings import SigmaVigSettings
from ionodesk.gradients.sums import GradientSums
from ionodesk.jobs.executors import map_tasks, task_progress
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Progress, stage
from ionodesk.settings import Stored
from ionodesk.study.archive.cache import HeldBack
from ionodesk.study.archive.ledger import Ledger
from ionodesk.study.archive.loading import delays_cache
from ionodesk.study.archive.scanning import LOST, Plan, Scan, Scanner, Task, scan_with_data, task_cost_s
from ionodesk.study.archive.sorting import Archive
from ionodesk.study.archive.spool import Spool
from ionodesk.survey.ranking import IndexSettings
from ionodesk.wording import counted


class ExaminationSettings(Stored):
    """All the settings that the pass reads. It reads no other day, so a new day costs only itself."""

    delays: DelaySettings
    indices: IndexSettings
    thresholds: ThresholdSettings
    pairs: PairSettings
    sigma_vig: SigmaVigSettings


@dataclass(frozen=True)
class ExaminedDay:
    """What the stations that began their files on one day show together."""

    dates: tuple[date, ...] = ()
    """Those on which they have delays."""
    has_candidates: bool = False
    """A test for gradients fired, so these dates must be searched for episodes."""
    gradients: tuple[GradientSums, ...] = ()
    """Of the quiet hours of each date, for sigma_vig."""


_EXAMINED = TypeAdapter(ExaminedDay)


def examine_day(
    settings: ExaminationSettings, began_s: float | None, tasks: Sequence[Task]
) -> tuple[list[Scan], ExaminedDay]:
    """Read each file of a day once, for the survey's figures and for the tests.

    The search for episodes must wait for thresholds from other days. So the delays of a day that it will need
    go to the cache, but displace nothing used since `began_s`. With None, nothing is kept.
    """
    scans, stations, held = [], dict[str, StationDelays](), HeldBack()
    for task in tasks:
        scanned, data = scan_with_data(settings.delays, settings.indices, task, held, brief=False)
        scans.append(scanned)
        stations |= data.stations
        if data.stations:
            biases = SatelliteBiases(data.products.biases, data.products.broadcast)
    if not stations:
        return scans, ExaminedDay()
    # The default thresholds follow each station's own noise. Measured ones would tie this day to others.
    thresholds = network_thresholds(stations, settings=settings.thresholds)
    fired = has_candidates(stations, thresholds, settings.pairs)
    if fired and began_s is not None:
        held.keep(delays_cache(), began_s)
    return scans, ExaminedDay(
        tuple(sorted({day.date for scanned in scans for day in scanned.days})),
        fired,
        gradient_sums(
            stations.values(), settings.sigma_vig, biases, settings.pairs, stage(task_progress, 1, 1)
        ),
    )


class Examiner(Scanner):
    """A scanner whose task is a whole day. It enters the same scans, so a later survey reads nothing."""

    def __init__(self, archive: Archive, settings: ExaminationSettings, ledger: Ledger, pool: Pool) -> None:
        super().__init__(archive, settings.delays, settings.indices, ledger, pool)
        self.days: Spool[ExaminedDay] = Spool()
        """Filled by `survey`, in the order of the calendar."""
        self._examination = settings
        self._began_s = time.time() if ledger.enabled else None

    def fired(self) -> set[date]:
        """List the days on which a test for gradients fired."""
        return {day for examined in self.days if examined.has_candidates for day in examined.dates}

    def _run_all(self, plans: Iterable[Plan], progress: Progress) -> Spool[tuple[Plan, Scan]]:
        done = Spool[tuple[Plan, Scan]]()
        self._run_days(_by_day(plans), done, stage(progress, 0.02, 0.98))
        corrected = {
            plan.recorded.order: plan for plan in self._corrections(done, stage(progress, 0.98, 0.98))
        }
        days = {plan.recorded.day for plan in corrected.values()}
        again = [corrected.get(plan.recorded.order, plan) for plan, _ in done if plan.recorded.day in days]
        self._run_days(_by_day(again), done, stage(progress, 0.98, 1))
        return done

    def _run_days(
        self, days: Iterable[list[Plan]], done: Spool[tuple[Plan, Scan]], progress: Progress
    ) -> None:
        def take(plans: Sequence[Plan], scans: Sequence[Scan], examined: ExaminedDay) -> None:
            self.days.put(plans[0].recorded.day or date.max, examined)
            for plan, scanned in zip(plans, scans, strict=True):
                done.put(plan.recorded.order, (plan, scanned))

        new, known = Spool[list[Plan]](), 0
        for plans in days:
            progress(0.0, "Looking up")
            examined = self._ledger.get(self._day_key(plans), _EXAMINED)
            scans = list(filter(None, map(self._kept, plans))) if examined else []
            if examined and len(scans) == len(plans):
                take(plans, scans, examined)
                known += 1
            else:
                new.add(0, plans)
        outcomes = map_tasks(
            partial(examine_day, self._examination, self._began_s),
            (list(map(self._task, plans)) for plans in new),
            self._pool,
            progress,
            f"Examining {counted(len(new), 'day')}" + (f", {known:,} done before" if known else ""),
            task_s=sum(len(plans) * task_cost_s([plans[0].recorded]) for plans in islice(new, 1)),
            count=len(new),
            lost=lambda tasks: ([LOST] * len(tasks), ExaminedDay()),
        )
        for plans, (scans, examined) in zip(new, outcomes, strict=True):
            take(plans, scans, examined)
            for plan, scanned in zip(plans, scans, strict=True):
                self._enter(plan, scanned)
            if all(scanned.lasting for scanned in scans):
                self._ledger.put(self._day_key(plans), _EXAMINED, examined)

    def _day_key(self, plans: Sequence[Plan]) -> str:
        """The keys of the scans hold the settings of the delays, with each station's own exclusions."""
        tests = self._examination.model_dump_json(exclude={"delays"})
        return f"examined {tests} {' '.join(self._key(self._task(plan)) for plan in plans)}"


def _by_day(plans: Iterable[Plan]) -> Iterator[list[Plan]]:
    return (list(same) for _, same in groupby(plans, key=lambda plan: plan.recorded.day))
