"""What the study's quiet days give for thresholds. One station's day at a time is in memory."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from ionodesk.delays.settings import DelaySettings
from ionodesk.fronts.quiet_rates import QuietRates, added_up, quiet_rates
from ionodesk.fronts.threshold_curve import ThresholdCurve
from ionodesk.jobs.executors import map_tasks, task_progress
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Progress, stage
from ionodesk.study.archive.dataset import Products, grouped
from ionodesk.study.archive.input_list import ArchiveList
from ionodesk.study.archive.inputs import InputFile
from ionodesk.study.archive.ledger import Ledger
from ionodesk.study.archive.loading import load_delays
from ionodesk.study.archive.products import require_all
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


def _read(
    products: Products, files: Mapping[str, InputFile], settings: DelaySettings, day: Recorded
) -> tuple[list[QuietRates], list[str], dict[str, tuple[str, ...]], bool]:
    """Sum one station-day: its rates, its files' messages, the remarks on it, and whether it is synthetic."""
    own = tuple(files[sha256] for _, sha256 in day.files)
    alone = replace(
        products,
        files=(),
        observation_files=dict.fromkeys(products.observation_files, ()) | {day.station: own},
        members={(day.station, sha256): names for sha256, names in day.members},
    )
    data = load_delays(own, alone, settings, Pool(1), task_progress, use_cache=False)
    require_all(data.files)
    return (
        [rates for delays in data.stations.values() for rates in quiet_rates(delays)],
        [text for record in data.files for text in record.messages],
        {name: summary.missing + summary.notices for name, summary in data.summaries.items()},
        data.synthetic,
    )


def _quiet_thresholds(study: Study, run: Run) -> QuietThresholds:
    products, files = run.result(QUIET_ORBITS), {file.sha256: file for file in study.files("quiet")}
    with Ledger(enabled=run.use_cache) as ledger:
        archive = sort_archive(ArchiveList(files.values()), ledger, run.pool, stage(run.progress, 0, 0.05))
    synthetic, warnings, remarks = set[bool](), list[str](), dict[str, tuple[str, ...]]()

    def each_day() -> Iterator[QuietRates]:
        days, progress = list(archive.recorded()), stage(run.progress, 0.05, 1)
        read, task_s = partial(_read, products, files, study.data), task_cost_s(days[:1])
        for rates, messages, said, made_up in map_tasks(
            read, days, run.pool, progress, "Quiet days", task_s=task_s
        ):
            synthetic.add(made_up)
            warnings.extend(messages)
            remarks.update({name: tuple(dict.fromkeys(remarks.get(name, ()) + said[name])) for name in said})
            yield from rates

    whole = added_up(each_day())
    for warning in dict.fromkeys([*warnings, *grouped(remarks)]):
        run.warn(warning)
    return QuietThresholds(tuple(rates.curve() for rates in whole), whole, any(synthetic))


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
