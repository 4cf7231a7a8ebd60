"""How often the monitor's slope for screening lies below the truth, on rough ionospheres.

    python -m benchmarks.replay_rough DATA

First on the sets of DATA/rough, which another generator made; then on random synthetic networks under made-up
fields and real tracks. A crossing is one satellite of one trial.
"""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ionodesk.fronts.replay.monitor import replay
from ionodesk.fronts.replay.record import Replay, State
from ionodesk.simulation.field_profiles import recorded_profile
from tests.fronts.rough_replays import AHEAD_S, RoughTrial, rough_trial, slopes_over_truth, trials_of_files
from tests.simulation.test_front_simulator import delays_of

SEEDS = range(2000, 2060)
"""None of these was looked at while the method was chosen."""
CASES = ((State.ESTIMATED, 0.0), (State.ESTIMATED, AHEAD_S), (State.ESTIMATED, 600.0), (State.QUIET, 0.0))
"""The state, and for how long after it the slope is held against the truth."""


def file_trials(data: Path) -> Iterator[RoughTrial]:
    for truth in sorted((data / "rough").glob("*.json")):
        yield from trials_of_files(truth.with_suffix(""))


def random_trials(data: Path, seeds: Iterable[int] = SEEDS) -> Iterator[RoughTrial]:
    storm = data / "real" / "halloween-2003"
    wall = recorded_profile(delays_of(storm / "amc23030.03o.gz", storm / "brdc3030.03n.gz"), satellite="G28")
    bubbles = recorded_profile(delays_of(data / "real" / "belem-2024-010"), closing_m_s=100, gain=2.5)
    return (rough_trial(seed, (wall, bubbles)) for seed in seeds)


def report(title: str, replays: Iterable[tuple[RoughTrial, Replay]]) -> None:
    ratios: dict[tuple[State, float], list[np.ndarray]] = {case: [] for case in CASES}
    alerted = dict.fromkeys([State.ESTIMATED, State.WARNING], 0)
    for trial, replayed in replays:
        for state in alerted:
            alerted[state] += sum(np.count_nonzero(each.state == state) for each in replayed.network.values())
        for (state, ahead_s), found in ratios.items():
            own = slopes_over_truth(trial, replayed, ahead_s, state).values()
            found += [each[np.isfinite(each)] for each in own if np.isfinite(each).any()]
    share = alerted[State.ESTIMATED] / sum(alerted.values())
    print(f"{title}: {share:.1%} of the alerted epochs are estimated")
    for (state, ahead_s), found in ratios.items():
        every = np.concatenate(found)
        print(
            f"  {state.label}, {ahead_s:g} s ahead: below the truth at {np.count_nonzero(every < 1)} of "
            f"{len(every)} epochs, in {sum(each.min() < 1 for each in found)} of {len(found)} crossings; "
            f"least slope / truth {every.min():.2f}"
        )


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    for name, trials in (("rough/", file_trials), ("Random networks", random_trials)):
        report(name, ((trial, replay(trial.feed, trial.thresholds)) for trial in trials(folder)))
