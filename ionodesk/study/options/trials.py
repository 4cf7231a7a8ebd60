"""Trying the changes alone, and then in the combinations that promise most."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from statistics import NormalDist

from ionodesk.errors import InsufficientDataError, IonoDeskError
from ionodesk.jobs.executors import map_tasks
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Progress, stage
from ionodesk.notices import listening
from ionodesk.study.document import Study
from ionodesk.study.options.adoption import edits_between
from ionodesk.study.options.changes import LESS_SERVICE, Bench, Change, Lever
from ionodesk.study.options.screenings import figure_of, tried
from ionodesk.study.options.table import UNCHANGED, OptionRow

Combination = tuple[Change, ...]
_MOST_COMBINATIONS = 4
_HOPE = 0.03
"""A combination is tried if its forecast comes this near to the target, in standard deviations."""
_SCREENING_S = 5.0


class Trials:
    """The rows so far. Each is a full screening with its independent check."""

    def __init__(self, bench: Bench, levers: Sequence[Lever]) -> None:
        self._bench = bench
        self._rows: dict[Combination, OptionRow] = {}
        self._failed: set[Combination] = set()
        self.notes: list[str] = []
        self._offers = [self._offered(lever) for lever in levers]

    @property
    def rows(self) -> list[OptionRow]:
        """The rows of the options that were tried, the highest availability first."""
        return sorted(self._rows.values(), key=lambda row: (-row.availability_weighted, row.effort, row.name))

    @property
    def recommended(self) -> OptionRow | None:
        """The approvable row that meets the target with the least effort."""
        meeting = (row for row in self.rows if row.meets_target and row.standing == "approvable")
        return min(meeting, key=lambda row: row.effort, default=None)

    def run(self, progress: Progress) -> None:
        """Screen the case, each lever's mildest change, the harder ones if need be, and combinations."""
        figure = figure_of(self._bench.study, self._bench.results, stage(progress, 0, 0.06))
        self._rows[()] = OptionRow(**dict(figure), name=UNCHANGED, changes=(), effort=0, edits=())
        self._screen([(offer[0],) for offer in self._offers if offer], stage(progress, 0.06, 0.65))
        harder = [
            (change,)
            for offer in self._offers
            for change in offer[1:]
            if change.effort < self._effort_to_beat()
        ]
        self._screen(harder, stage(progress, 0.65, 0.72))
        for turn in range(_MOST_COMBINATIONS):
            if (combination := self._most_promising()) is None:
                break
            start = 0.72 + 0.28 * turn / _MOST_COMBINATIONS
            self._screen([combination], stage(progress, start, start + 0.28 / _MOST_COMBINATIONS))

    def _offered(self, lever: Lever) -> list[Change]:
        try:
            with listening(self.notes.append):
                offers = list(lever.offers(self._bench))
            return [
                each for each in offers if each.standing == "approvable" or self._bench.study.options.studies
            ]
        except InsufficientDataError as error:
            self.notes.append(f"The options for the {lever.name} are not tried. {error}")
            return []

    def _effort_to_beat(self) -> float:
        return best.effort if (best := self.recommended) else float("inf")

    def _screen(self, combinations: Sequence[Combination], progress: Progress) -> None:
        applied = {each: done for each in combinations if (done := self._applied(each))}
        results, studies = self._bench.results, [study for study, _ in applied.values()]
        alone = results.pool.size < 2 or len(studies) < 2
        task, pool = (
            partial(tried, results if alone else results.use_cache),
            Pool(1 if alone else results.pool.workers),
        )
        text = (
            f"Screening '{_name(combinations[0])}'" if len(combinations) == 1 else "Screening single changes"
        )
        figures = map_tasks(task, studies, pool, progress, text, task_s=_SCREENING_S)
        for (combination, (study, texts)), figure in zip(applied.items(), figures, strict=True):
            if isinstance(figure, str):
                self._fail(combination, figure)
                continue
            if any(change.standing == "study" for change in combination):
                figure = figure.replace(standing="study")
            self._rows[combination] = OptionRow(
                **dict(figure),
                name=_name(combination),
                changes=texts,
                effort=_effort(combination),
                edits=edits_between(self._bench.study, study),
            )

    def _applied(self, combination: Combination) -> tuple[Study, tuple[str, ...]] | None:
        study, texts = self._bench.study, []
        try:
            for change in combination:
                texts.append(change.said_of(study))
                study = change.apply(study)
        except IonoDeskError as error:
            self._fail(combination, str(error))
            return None
        return study, tuple(texts)

    def _fail(self, combination: Combination, reason: str) -> None:
        self._failed.add(combination)
        self.notes.append(f"The option '{_name(combination)}' cannot be screened. {reason}")

    def _most_promising(self) -> Combination | None:
        """Pick the least effort that is forecast to meet the target; if none is, the best there is."""
        wanted = self._score(self._bench.case.service.availability_target + self._rows[()].availability_error)
        untried = [
            each for each in self._combinations() if each not in self._rows and each not in self._failed
        ]
        forecasts = {each: self._forecast(each) for each in untried if _effort(each) < self._effort_to_beat()}
        if hopeful := [each for each, score in forecasts.items() if score > wanted - _HOPE]:
            return min(hopeful, key=lambda each: (_effort(each), -forecasts[each]))
        if self._effort_to_beat() < LESS_SERVICE:
            return None
        # A provider gives up a part of the service last, so the best with all of it is always shown.
        groups = [[each for each in self._combinations() if all(c.effort < LESS_SERVICE for c in each)]]
        if not self.recommended:
            groups.append(list(self._combinations()))
        for group in groups:
            best = max(group, key=lambda each: (len(each), self._forecast(each)), default=None)
            if best in untried:
                return best
        return None

    def _combinations(self) -> Iterator[Combination]:
        """List the combinations of approvable changes. One that did harm alone is left out."""
        floor = self._rows[()].availability_worst_end - self._rows[()].availability_error
        useful = [
            [
                None,
                *(
                    c
                    for c in offer
                    if c.standing == "approvable"
                    and (row := self._rows.get((c,)))
                    and row.availability_worst_end >= floor
                ),
            ]
            for offer in self._offers
        ]
        for chosen in product(*useful):
            if len(combination := tuple(filter(None, chosen))) > 1:
                yield combination

    def _forecast(self, combination: Combination) -> float:
        """Start from the most similar row, and add or take off what each other change gave alone."""
        scores = {each: self._score(row.availability_worst_end) for each, row in self._rows.items()}
        near = min(scores, key=lambda each: (len(set(each) ^ set(combination)), -len(each)))
        gains = {change: scores[change,] - scores[()] for change in {*near, *combination}}
        return scores[near] + sum(gains[each] for each in combination) - sum(gains[each] for each in near)

    def _score(self, availability: float) -> float:
        """Put an availability on a scale on which the gains of changes nearly add up."""
        ceiling = max(1 - self._bench.case.service.more_out, 1e-3)
        return NormalDist().inv_cdf(min(max(availability / ceiling, 1e-4), 1 - 1e-5))


def _effort(combination: Combination) -> int:
    return sum(change.effort for change in combination)


def _name(combination: Combination) -> str:
    return " + ".join(change.name for change in combination)
