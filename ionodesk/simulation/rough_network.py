"""A drifting field over a synthetic network: a test set with its truth, in memory or as RINEX."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from ionodesk.delays.tracks import StationDelays
from ionodesk.formats.atomic import write_atomically
from ionodesk.jobs.progress import Progress, silent
from ionodesk.simulation.drifting_field import DriftingField
from ionodesk.simulation.field_truth import SteepestCrossing, steepest_crossings, truth_json
from ionodesk.simulation.fields import combined
from ionodesk.simulation.front_network import network_delays
from ionodesk.simulation.network import Network
from ionodesk.simulation.outages import lock_outages


@dataclass(frozen=True, eq=False)
class RoughNetwork:
    """`calm` under `field`. Receivers lose lock where the field's rate is above `lose_above_mm_s`."""

    calm: Network
    field: DriftingField
    lose_above_mm_s: float | None = None

    @cached_property
    def calm_delays(self) -> dict[str, StationDelays]:
        """The delays of a quiet day, with no drifting field and no outages: no pierce point is lost."""
        return network_delays(self.calm)

    @cached_property
    def network(self) -> Network:
        """The simulated network with the drifting field and the outages added."""
        outages = [
            outage
            for delays in (self.calm_delays.values() if self.lose_above_mm_s else ())
            for outage in lock_outages(delays, self.field, self.lose_above_mm_s)
        ]
        return replace(self.calm, ionosphere=combined(self.calm.ionosphere, self.field), outages=outages)

    @cached_property
    def steepest(self) -> dict[str, SteepestCrossing]:
        """Each satellite's true steepest crossing of the field."""
        return steepest_crossings(self.field, self.calm_delays)

    def delays(self, progress: Progress = silent) -> dict[str, StationDelays]:
        """Give the delays that flawless processing would make of the observations."""
        return network_delays(self.network, progress)

    def write(self, folder: Path, progress: Progress = silent) -> list[Path]:
        """RINEX files in the folder, and the truth beside it as JSON under the folder's name."""
        paths = self.network.write_rinex(folder, progress)
        truth = folder.resolve().with_name(f"{folder.resolve().name}.json")
        write_atomically(truth, json.dumps(truth_json(self.field, self.steepest), indent=1).encode())
        return [*paths, truth]
