"""A step is one result computed from a study. It declares what it reads, so staleness needs no other code."""

import hashlib
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, Generic, TypeVar, cast
from weakref import WeakKeyDictionary, finalize, ref

from pydantic import BaseModel, TypeAdapter

from ionodesk import __version__
from ionodesk.errors import SettingError
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Progress, silent
from ionodesk.notices import listening
from ionodesk.settings import Stored
from ionodesk.study.document import StoredResult, Study
from ionodesk.study.plain import plain

T = TypeVar("T")
_ANY: TypeAdapter[Any] = TypeAdapter(Any)


@dataclass(frozen=True, eq=False)
class Step(Generic[T]):
    """How to compute one result, and what it depends on."""

    name: str
    """Its key in the study file, so it never changes."""
    title: str
    compute: "Callable[[Study, Run], T]"
    reads: Callable[[Study], object]
    """Every stored value that `compute` looks at. One left out would let a stale result pass as current."""
    needs: "Callable[[Study], Sequence[Step[Any]]]" = lambda study: ()
    """The steps whose results `compute` may ask for."""
    headline: Callable[[T], Mapping[str, object]] | None = None
    """The figures that the study stores and verification compares, keys with units. No paths or timings."""
    synthetic: Callable[[T], bool] = lambda value: False
    """Whether this step brings in synthetic data. Steps that need it inherit the mark."""
    caveats: Callable[[T], Sequence[str]] = lambda value: ()
    """Why the threat model that this step brings in may be too low. Steps that need it inherit them."""
    restore: Callable[[Mapping[str, Any]], T] | None = None
    """Makes the result again from its headline, where that holds all of it. See `Results.recalling`."""
    remember: Callable[[Study, T], Study] | None = None
    """Adds to the study what it must still know of this result when the inputs have changed."""
    compared: Callable[[Mapping[str, Any]], Mapping[str, Any]] = lambda values: values
    """The part of a headline that verification compares. Sentences are left out, since releases reword
    them."""
    reads_loaded_data: bool = False
    is_summary: bool = False
    """It only sums other results up, and is made anew whenever it is used. So it never counts as stale."""

    def describes_a_day(self, study: Study) -> bool:
        """Whether it rests on the loaded data, and so on the day that it is given (`campaign.on_days`)."""
        return self.reads_loaded_data or any(each.describes_a_day(study) for each in self.needs(study))

    def fingerprint(self, study: Study) -> str:
        """Changes exactly when something that the result depends on does."""
        # The window asks again and again, and thousands of verdicts take long to hash.
        known = _LAST_FINGERPRINTS.get(self)
        if known is None or known[0]() is not study:
            known = _LAST_FINGERPRINTS[self] = ref(study), self._hash(study)
        return known[1]

    def _hash(self, study: Study) -> str:
        depends = (self.name, self.reads(study), [step.fingerprint(study) for step in self.needs(study)])
        return hashlib.sha256(_json(depends)).hexdigest()


_LAST_FINGERPRINTS: "WeakKeyDictionary[Step[Any], tuple[ref[Study], str]]" = WeakKeyDictionary()


_JSON_BY_ID: dict[int, bytes] = {}


def _json(value: object) -> bytes:
    """Write what a step reads. Stored values never change, so a new verdict does not write all others
    again."""
    if isinstance(value, tuple | list):
        return b"[" + b",".join(map(_json, value)) + b"]"
    if (text := _JSON_BY_ID.get(id(value))) is None:
        _build_serializers(value)
        # Leaving defaults out keeps old fingerprints valid when a release adds a setting.
        text = _ANY.dump_json(value, exclude_defaults=True, context={"fingerprint": True})
        if isinstance(value, Stored):
            finalize(value, _JSON_BY_ID.pop, id(value), None).atexit = False
            _JSON_BY_ID[id(value)] = text
    return text


def _build_serializers(value: object) -> None:
    """Build the classes that were so far read only as parts of a study. Before 2.14, pydantic does not."""
    if isinstance(value, BaseModel):
        type(value).model_rebuild()
    elif isinstance(value, Mapping):
        _build_serializers(tuple(value.values()))
    elif isinstance(value, tuple | list | set | frozenset):
        for item in value:
            _build_serializers(item)
    elif is_dataclass(value):
        _build_serializers([getattr(value, each.name) for each in fields(value)])


@dataclass(frozen=True)
class Outcome(Generic[T]):
    """A step's result, with what is known about it."""

    value: T
    study: Study
    """The study from which it was computed."""
    fingerprint: str
    synthetic: bool
    warnings: tuple[str, ...]
    stored: StoredResult | None
    caveats: tuple[str, ...] = ()
    remember: Callable[[Study, T], Study] | None = None
    """That of its step."""


class Run:
    """What a step's `compute` may use besides the study."""

    def __init__(self, results: "Results", needed: Mapping[str, Any], progress: Progress) -> None:
        self.progress = progress
        self.results = results
        """For a summary, which must go on where a result that it asks for fails."""
        self.pool = results.pool
        self.use_cache = results.use_cache
        self.warnings: list[str] = []
        self._needed = needed

    def result(self, step: Step[T]) -> T:
        """The result of a step declared in `needs`."""
        return cast("T", self._needed[step.name])

    def warn(self, text: str) -> None:
        """Tell the user of a skipped file or a doubtful result."""
        self.warnings.append(text)


class Results:
    """Computes steps on demand and keeps the latest outcome of each. Safe to share between threads."""

    def __init__(
        self,
        pool: Pool | None = None,
        *,
        use_cache: bool = True,
        on_outcome: Callable[[Step[Any], Outcome[Any]], None] = lambda step, outcome: None,
    ) -> None:
        self.pool = pool or Pool()
        self.use_cache = use_cache
        self._on_outcome = on_outcome
        self._outcomes: dict[str, Outcome[Any]] = {}
        self._locks: dict[str, threading.Lock] = {}
        self._restored: dict[str, tuple[StoredResult, Any]] = {}

    def get(self, step: Step[T], study: Study, progress: Progress = silent) -> T:
        """The result for this study, computed with all that it needs unless it is at hand."""
        return self.outcome(step, study, progress).value

    def outcome(self, step: Step[T], study: Study, progress: Progress = silent) -> Outcome[T]:
        """As `get`, with the warnings and the headline."""
        if current := self.current(step, study):
            return current
        needed = {need.name: self.outcome(need, study, progress) for need in step.needs(study)}
        lock = self._locks.setdefault(step.name, threading.Lock())
        while not lock.acquire(timeout=0.05):  # Another job is computing it; stay cancellable.
            progress(0.0, step.title)
        try:
            return self.current(step, study) or self._compute(step, study, needed, progress)
        finally:
            lock.release()

    def current(self, step: Step[T], study: Study) -> Outcome[T] | None:
        """The outcome, if it is at hand and not stale."""
        latest = self.latest(step)
        return latest if latest and latest.fingerprint == step.fingerprint(study) else None

    def latest(self, step: Step[T]) -> Outcome[T] | None:
        """The last outcome, stale or not."""
        return self._outcomes.get(step.name)

    @property
    def has_synthetic(self) -> bool:
        """Whether any result at hand rests on synthetic data."""
        return any(outcome.synthetic for outcome in list(self._outcomes.values()))

    def adopt(self, other: "Results") -> None:
        """Take over what was computed elsewhere."""
        self._outcomes.update(other._outcomes)

    def recalling(self, steps: Iterable[Step[Any]], study: Study) -> "Results":
        """Make a copy that also has those of these results which the study holds whole and current."""
        recalled = Results(self.pool, use_cache=self.use_cache)
        recalled.adopt(self)
        for step in steps:
            stored = study.results.get(step.name)
            if not (step.restore and stored and stored.version == __version__) or self.current(step, study):
                continue
            if stored.fingerprint == step.fingerprint(study):
                with suppress(ValueError, KeyError, SettingError):  # It was edited, and verification says so.
                    value = self._restore(step.name, step.restore, stored)
                    outcome = Outcome(value, study, stored.fingerprint, stored.synthetic, (), stored)
                    recalled._outcomes[step.name] = outcome
        return recalled

    def _restore(self, name: str, restore: Callable[[Mapping[str, Any]], T], stored: StoredResult) -> T:
        """Restore a result only once, since every panel asks for it and it may hold thousands of episodes."""
        known = self._restored.get(name)
        if known is None or known[0] is not stored:
            known = self._restored[name] = stored, restore(stored.values)
        return cast("T", known[1])

    def remembering(self, study: Study) -> Study:
        """Add to the study what it must not forget of the latest results."""
        for outcome in list(self._outcomes.values()):
            if outcome.remember:
                study = outcome.remember(study, outcome.value)
        return study

    def forget(self, name: str) -> None:
        """Drop a step's outcome, as if it had never run."""
        self._outcomes.pop(name, None)

    def record(self, study: Study) -> Study:
        """The study with the headline of every result computed so far."""
        stored = {name: done.stored for name, done in list(self._outcomes.items()) if done.stored}
        return study.replace(results=dict(sorted({**study.results, **stored}.items())))

    def _compute(
        self, step: Step[T], study: Study, needed: Mapping[str, Outcome[Any]], progress: Progress
    ) -> Outcome[T]:
        progress(0.0, step.title)
        run = Run(self, {name: done.value for name, done in needed.items()}, progress)
        with listening(run.warn):
            value = step.compute(study, run)
        progress(1.0, step.title)  # A cancelled job must not replace its successor's result.
        fingerprint = step.fingerprint(study)
        synthetic = step.synthetic(value) or any(done.synthetic for done in needed.values())
        inherited = (text for done in needed.values() for text in done.caveats)
        caveats = tuple(dict.fromkeys([*step.caveats(value), *inherited]))
        stored = step.headline and StoredResult(
            title=step.title,
            fingerprint=fingerprint,
            version=__version__,
            synthetic=synthetic,
            values=plain({**step.headline(value), **({"caveats": caveats} if caveats else {})}),
        )
        outcome = Outcome(
            value, study, fingerprint, synthetic, tuple(run.warnings), stored, caveats, step.remember
        )
        self._outcomes[step.name] = outcome
        self._restored.pop(step.name, None)
        self._on_outcome(step, outcome)
        return outcome
