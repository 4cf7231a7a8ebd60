"""What the study's quiet days give for thresholds. One station's day at a time is in memory."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from ionodesk.delays.settings import DelaySettings
from ionodesk.fronts.quiet_rates import QuietRates, added_up, quiet_rates
from ionodesk.fronts.threshold_curve import ThresholdCurve
from ionodesk.jobs.executors import map_tasks, task_progress
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Progress, stage, tracked
from ionodesk.stats.tail_sums import TailSums
from ionodesk.study.archive.cache import Cache
from ionodesk.study.archive.dataset import Products, grouped
from ionodesk.study.archive.input_list import ArchiveList
from ionodesk.study.archive.inputs import InputFile
from ionodesk.study.archive.ledger import Ledger
from ionodesk.study.archive.loading import load_delays
from ionodesk.study.archive.products import refusal, require_all
from ionodesk.study.archive.scanning import task_cost_s
from ionodesk.study.archive.sorting import Recorded, sort_archive
from ionodesk.study.document import Study
from ionodesk.study.step import Results, Run, Step
from ionodesk.study.steps.data import QUIET_DELAYS, QUIET_ORBITS

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class QuietThresholds:
    """The curves of the quiet hours, for every station and interval."""

    curves: tuple[ThresholdCurve, ...]
    rates: tuple[QuietRates, ...]
    """The sums behind them, for plots. A worker does without."""
    synthetic: bool


class _FromQuietDays(Step[T]):
    """A step with the fingerprint of the quiet days' delays, which took its place in earlier releases."""

    def fingerprint(self, study: Study) -> str:
        return QUIET_DELAYS.fingerprint(study)


@dataclass(frozen=True, eq=False)
class _Sums:
    """What some quiet station-days add up to, with what was said about them."""

    rates: tuple[QuietRates, ...]
    messages: tuple[str, ...]
    remarks: dict[str, tuple[str, ...]]
    """By station. Each reads on from its name."""
    synthetic: bool
    lasting: bool
    """False if a fault may pass."""

    def __add__(self, other: "_Sums") -> "_Sums":
        remarks = {
            name: tuple(dict.fromkeys(self.remarks.get(name, ()) + said))
            for name, said in other.remarks.items()
        }
        return _Sums(
            added_up((*self.rates, *other.rates)),
            tuple(dict.fromkeys(self.messages + other.messages)),
            self.remarks | remarks,
            self.synthetic or other.synthetic,
            self.lasting and other.lasting,
        )


def _read(
    products: Products, files: Mapping[str, InputFile], settings: DelaySettings, day: Recorded
) -> _Sums:
    own = tuple(files[sha256] for _, sha256 in day.files)
    alone = replace(
        products,
        files=(),
        observation_files=dict.fromkeys(products.observation_files, ()) | {day.station: own},
        members={(day.station, sha256): names for sha256, names in day.members},
    )
    data = load_delays(own, alone, settings, Pool(1), task_progress)
    require_all(data.files)
    return _Sums(
        tuple(rates for delays in data.stations.values() for rates in quiet_rates(delays)),
        tuple(text for record in data.files for text in record.messages),
        {name: summary.missing + summary.notices for name, summary in data.summaries.items()},
        data.synthetic,
        not data.faulted,
    )


def _sum_days(study: Study, run: Run) -> _Sums:
    products, files = run.result(QUIET_ORBITS), {file.sha256: file for file in study.files("quiet")}
    with Ledger(enabled=run.use_cache) as ledger:
        archive = sort_archive(ArchiveList(files.values()), ledger, run.pool, stage(run.progress, 0, 0.05))
    days, read = list(archive.recorded()), partial(_read, products, files, study.data)
    each_day = map_tasks(
        read, days, run.pool, stage(run.progress, 0.05, 1), "Quiet days", task_s=task_cost_s(days[:1])
    )
    return sum(each_day, _Sums((), (), {}, synthetic=False, lasting=True))


def _quiet_thresholds(study: Study, run: Run) -> QuietThresholds:
    """Take the sums from the cache if they are there, so that a new disturbed day reads no quiet one."""
    files, cache = study.files("quiet"), Cache((_Sums, QuietRates, TailSums))
    # The messages name the files, so their paths are part of the key.
    key = [QUIET_THRESHOLDS.name, QUIET_THRESHOLDS.fingerprint(study), [str(file.path) for file in files]]
    if sums := run.use_cache and cache.get(key):
        require_all(map(refusal, tracked(files, run.progress, "Quiet days")))
    else:
        sums = _sum_days(study, run)
        if run.use_cache and sums.lasting:
            cache.put(key, sums)
    for warning in dict.fromkeys([*sums.messages, *grouped(sums.remarks)]):
        run.warn(warning)
    return QuietThresholds(tuple(rates.curve() for rates in sums.rates), sums.rates, sums.synthetic)


QUIET_THRESHOLDS: Step[QuietThresholds] = _FromQuietDays(
    "quiet_thresholds",
    "Rates of the quiet hours",
    _quiet_thresholds,
    reads=lambda study: study.data,
    needs=lambda study: [QUIET_ORBITS],
    synthetic=lambda quiet: quiet.synthetic,
)


def curves_for_workers(study: Study, run: Run, progress: Progress) -> QuietThresholds:
    """Compute the step within another one, and leave out the sums."""
    done = Results(run.pool, use_cache=run.use_cache).outcome(QUIET_THRESHOLDS, study, progress)
    for warning in done.warnings:
        run.warn(warning)
    return replace(done.value, rates=())


def given_as(quiet: QuietThresholds) -> Step[QuietThresholds]:
    """Make a stand-in for the step, which has this result and reads nothing."""
    return replace(QUIET_THRESHOLDS, compute=lambda study, run: quiet, needs=lambda study: ())
