"""The room around the rig: what it does to the string, the detector's stand and the cables."""

from dataclasses import dataclass

import numpy as np

from drivers.protocols import Floats
from drivers.sim import shaking
from drivers.sim.bursts import Bursts, spike, thump
from drivers.sim.events import Arrivals, Event
from drivers.sim.frame import Frame
from drivers.sim.mains import Mains
from drivers.sim.nonlinear import Complexes
from drivers.sim.string import MODES, STRETCH, String
from drivers.sim.troubles import Troubles

STREAM = 1  # joined to the seed, it gives random numbers apart from the rest of the world's


@dataclass(frozen=True)
class Disturbance:
    """What one block suffers. None stands for nothing."""

    kicks_m: Complexes | None = None  # to the modes, at the start of each stretch
    motion_m: Floats | None = None  # of the wire against the detector, (2, samples)
    volts: Floats | None = None  # in the cables, (2, samples)


class Surroundings:
    """Each trouble has a generator of its own, so turning one on leaves the others as they were."""

    def __init__(self, troubles: Troubles, seed: int, string: String) -> None:
        self._troubles, self._string = troubles, string
        gaps, spikes, thumps, knocks, floor, mains = np.random.default_rng([seed, STREAM]).spawn(6)
        self.gaps = Arrivals("gap", troubles.gaps_per_minute, gaps)
        self._spikes = Arrivals("spike", troubles.spikes_per_minute, spikes)
        self._thumps = Arrivals("thump", troubles.thumps_per_minute, thumps)
        self._knocks = Arrivals("knock", troubles.knocks_per_minute, knocks)
        self._arrivals = (self.gaps, self._spikes, self._thumps, self._knocks)
        self._floor = shaking.Floor(floor, troubles.ambient_um * 1e-6)
        self._mains = Mains(mains, troubles.mains_v)
        self._frame = Frame(troubles.frame_hz, troubles.frame_um * 1e-6)
        if troubles.ambient_um:
            string.kick(self._floor.settled())

    @property
    def events(self) -> list[Event]:
        events = [event for arrivals in self._arrivals for event in arrivals.log]
        return sorted(events, key=lambda event: event.time_s)

    def begin(self, pause_s: float, rate_hz: float) -> None:
        """Start a recording, `pause_s` after the last one ended."""
        if self._troubles.ambient_um:
            self._string.kick(self._floor.kicks(self._string.decay_rates, pause_s, 1)[0])
        for arrivals in self._arrivals:
            arrivals.log.clear()
        self._rate_hz, self._done = rate_hz, 0
        self._spike_bursts = Bursts(self._spikes, spike, rate_hz)
        self._thump_bursts = Bursts(self._thumps, thump, rate_hz)

    def advance(self, start_s: float, count: int, coil_off_s: list[float]) -> Disturbance:
        """The next `count` samples, in whole stretches. The coil lets go at `coil_off_s`."""
        stretches, stretch_hz = count // STRETCH, self._rate_hz / STRETCH
        knocks = self._knocks.among(self._done // STRETCH, stretches, stretch_hz)
        blows_s = coil_off_s + [start_s + stretch / stretch_hz for stretch in knocks]
        disturbance = Disturbance(
            self._kicks_m(stretches, knocks),
            self._motion_m(start_s, count, blows_s),
            self._volts(start_s, count),
        )
        self._done += count
        return disturbance

    def _kicks_m(self, stretches: int, knocks: list[int]) -> Complexes | None:
        if not (knocks or self._troubles.ambient_um):
            return None
        kicks_m = np.zeros((stretches, 2 * MODES), complex)
        if self._troubles.ambient_um:
            stretch_s = STRETCH / self._rate_hz
            kicks_m += self._floor.kicks(self._string.decay_rates, stretch_s, stretches)
        for stretch in knocks:
            kicks_m[stretch] += shaking.knock(self._knocks.random)
        return kicks_m

    def _motion_m(self, start_s: float, count: int, blows_s: list[float]) -> Floats | None:
        if not (self._troubles.thumps_per_minute or self._troubles.frame_um):
            return None
        motion_m = self._thump_bursts.block(self._done, count)
        if self._troubles.frame_um:
            motion_m += self._frame.motion_m(self._times_s(start_s, count), blows_s)
        return motion_m

    def _volts(self, start_s: float, count: int) -> Floats | None:
        if not (self._troubles.spikes_per_minute or self._troubles.mains_v):
            return None
        volts = self._troubles.spike_v * self._spike_bursts.block(self._done, count)
        if self._troubles.mains_v:
            volts += self._mains.volts(self._times_s(start_s, count), self._rate_hz)
        return volts

    def _times_s(self, start_s: float, count: int) -> Floats:
        return start_s + np.arange(count) / self._rate_hz
