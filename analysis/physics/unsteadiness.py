"""What a real string's tension does beside a steady creep and a response to pressure.

One frequency gives the tension to a part in a million, and a hundredth of a kelvin moves it by
twenty. Error bars that took the shots for independent would be far too small. So each kind of
unsteadiness is a random effect, whose size is found by restricted maximum likelihood, and a kind
that does not earn its place is left out.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from analysis.arrays import Floats
from analysis.physics.materials import ATMOSPHERE_PA
from analysis.physics.observations import BAR_PA, HOUR_S, Observations
from analysis.physics.regression import DECISIVE, side_by_side
from analysis.physics.walk import RandomWalk

AKAIKE = 2.0
NOISES = ("gauge_n_per_bar", "scatter_n")
# What each kind must gain in deviance. Noise only widens the error bars, and a settling that is
# missed passes for an effect of pressure, so those are cheap. The others must be decisive.
PRICES = {
    **dict.fromkeys((*NOISES, "settling_n_per_bar"), AKAIKE),
    **dict.fromkeys(("mode_offset_n", "jump_n", "bend_n", "wander_n"), DECISIVE),
}
QUICKEST_S, USUAL_S, SLOWEST_S = 10.0, 100.0, 1800.0  # for a chamber to settle
STEPS_DIFFER = 0.2  # of their common settling, since no two are pumped and waited for alike
MOST_SETTLINGS = 30  # only the largest steps get one, so that a long leak-up stays quick
NEGLIGIBLE = 1e-3  # of the smallest error bar: where the search for a size ends
ROOM_ABOVE = 100.0  # times the residuals' rms: where it ends the other way
SEARCH = {"ftol": 1e-5, "gtol": 0.05, "eps": 1e-4}  # a tenth of a unit of deviance is near enough
LONGER = 2.7  # the factor by which the settling time may be off, before the data are heard


@dataclass(frozen=True, kw_only=True)
class Unsteadiness:
    """Standard deviations of the tension that a frequency implies."""

    scatter_n: float = 0.0  # from shot to shot
    gauge_n_per_bar: float = 0.0  # the same in proportion to the pressure: the gauge's noise
    bend_n: float = 0.0  # the creep changes its pace: how far off its line it is at half time
    wander_n: float = 0.0  # a random walk, over one hour
    jump_n: float = 0.0  # from one step of pressure to the next
    settling_n_per_bar: float = 0.0  # pumping cools the wire, and that then fades
    mode_offset_n: float = 0.0  # each mode's own departure from the stiff string's series
    settling_s: float = USUAL_S  # the time constant of that fading

    @property
    def moves_the_tension(self) -> bool:
        """The other kinds are errors of single frequencies."""
        return bool(self.bend_n or self.wander_n or self.jump_n or self.settling_n_per_bar)

    def walk(self, data: Observations, sd_n: Floats) -> RandomWalk:
        bars = data.pressure_pa / BAR_PA
        noise = sd_n**2 + self.scatter_n**2 + (self.gauge_n_per_bar * bars) ** 2
        hours, steps = data.hours[data.order], data.step_index[data.order]
        strides = self.wander_n**2 * np.diff(hours, prepend=0)
        strides[1:] += self.jump_n**2 * (np.diff(steps) != 0)
        return RandomWalk(noise, strides, data.order)

    def offsets(self, data: Observations) -> Floats:
        """A column for each mode."""
        count = data.mode_index.max() + 1 if self.mode_offset_n else 0
        return self.mode_offset_n * np.eye(data.mode_index.max() + 1)[data.mode_index, :count]

    def bend(self, data: Observations) -> Floats:
        """A parabola that is zero at both ends, so that the creep stays the campaign's mean."""
        if not self.bend_n:
            return side_by_side([], len(data.mode))
        share = data.hours[:, None] / data.hours.max()
        return self.bend_n * 4 * share * (1 - share)

    def settlings(self, data: Observations) -> Floats:
        """A column for each step, and one for what the steps have in common."""
        if not self.settling_n_per_bar:
            return side_by_side([], len(data.mode))
        starts_h, changes_bar = _pressure_changes(data)
        elapsed_s = (data.hours[:, None] - starts_h) * HOUR_S
        fading = (elapsed_s >= 0) * np.exp(-np.abs(elapsed_s) / self.settling_s)
        each = self.settling_n_per_bar * changes_bar * fading
        return np.column_stack([STEPS_DIFFER * each, each.sum(axis=1)])

    def slower_settling(self, data: Observations, amounts: Floats) -> Floats:
        """What so much settling would gain if its time constant were that much longer."""
        slower = replace(self, settling_s=LONGER * self.settling_s)
        return (slower.settlings(data) - self.settlings(data)) @ amounts


def estimate_unsteadiness(
    data: Observations, free: Floats, held: Floats, residuals_n: Floats, sd_n: Floats
) -> Unsteadiness:
    """From the residuals of a plain fit, which had these free and held columns."""

    def deviance(trial: Unsteadiness) -> float:
        walk = trial.walk(data, sd_n)
        columns = [free, held, trial.offsets(data), trial.bend(data), trial.settlings(data)]
        whitened = walk.whiten(np.column_stack([*columns, residuals_n]))
        return walk.log_determinant + _projected(whitened, free)

    if len(residuals_n) <= free.shape[1]:
        return Unsteadiness()
    rms_n = max(float(np.sqrt(np.mean(residuals_n**2))), float(sd_n.min()))
    limits_n = (NEGLIGIBLE * float(sd_n.min()), ROOM_ABOVE * rms_n)

    def cost(trial: Unsteadiness) -> float:
        return deviance(trial) + sum(
            price for kind, price in PRICES.items() if getattr(trial, kind)
        )

    def best_among(kinds: tuple[str, ...]) -> Unsteadiness:
        # From above, since the likelihood is level where a size is too small to matter.
        start = Unsteadiness(**dict.fromkeys(kinds, rms_n))
        found = _most_likely(deviance, start, kinds, limits_n)
        for kind in kinds:
            found = min(replace(found, **{kind: 0.0}), found, key=cost)
        kept = tuple(kind for kind in kinds if getattr(found, kind))
        return found if kept == kinds else _most_likely(deviance, found, kept, limits_n)

    # Several kinds together can mimic one, and then none of them can be spared alone. So the
    # plainest accounts are tried on their own as well.
    possible = _possible_kinds(data)
    noises = tuple(kind for kind in possible if kind in NOISES)
    plain = tuple(kind for kind in possible if kind in (*NOISES, "wander_n"))
    return min(map(best_among, dict.fromkeys((noises, plain, possible))), key=cost)


def _possible_kinds(data: Observations) -> tuple[str, ...]:
    """Those that this campaign could show, in the order in which they are tried for removal."""
    timed = bool(data.hours.any())
    possible = {
        "mode_offset_n": data.mode_index.any(),
        "jump_n": data.step_index.any(),
        "settling_n_per_bar": timed and data.pressure_varies,
        "bend_n": timed,
        "wander_n": timed,
        "gauge_n_per_bar": data.pressure_varies,
        "scatter_n": data.has_repeats or data.tension_n is not None,
    }
    return tuple(kind for kind, shows in possible.items() if shows)


def _most_likely(
    deviance: Callable[[Unsteadiness], float],
    start: Unsteadiness,
    kinds: tuple[str, ...],
    limits_n: tuple[float, float],
) -> Unsteadiness:
    limits = dict.fromkeys(kinds, limits_n)
    if "settling_n_per_bar" in kinds:
        limits["settling_s"] = (QUICKEST_S, SLOWEST_S)
    if not limits:
        return start

    def unpacked(logarithms: Floats) -> Unsteadiness:
        return replace(start, **dict(zip(limits, np.exp(logarithms).tolist(), strict=True)))

    at_start = deviance(start)
    best = scipy.optimize.minimize(
        lambda logarithms: deviance(unpacked(logarithms)) - at_start,
        np.log([getattr(start, name) for name in limits]),
        method="L-BFGS-B",
        bounds=np.log(list(limits.values())),
        options=SEARCH,
    )
    return unpacked(best.x)


def _projected(whitened: Floats, free: Floats) -> float:
    """χ² of the last column, and the log-determinant of the others' normal equations."""
    priors = np.eye(whitened.shape[1])[free.shape[1] : -1]
    diagonal = np.abs(np.diagonal(np.linalg.qr(np.vstack([whitened, priors]), mode="r")))
    return float(diagonal[-1] ** 2 + 2 * np.log(diagonal[:-1]).sum())


def _pressure_changes(data: Observations) -> tuple[Floats, Floats]:
    """The first shot of each step, in hours, and the change that led to it, in bars."""
    steps = data.step_index[data.order]
    firsts = data.order[np.diff(steps, prepend=-1) != 0]
    changes_bar = np.diff(data.pressure_pa[firsts], prepend=ATMOSPHERE_PA) / BAR_PA
    largest = np.argsort(-np.abs(changes_bar))[:MOST_SETTLINGS]
    return data.hours[firsts[largest]], changes_bar[largest]
