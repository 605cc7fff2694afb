"""Finding the moments at which the tension slipped, as when a wire gives way in its collet.

A slip is a step in the tension between one shot and the next. Steps are added one at a time where
they lower the residuals most. Then those are dropped that are small, or that do not stand well out
of what is left, since a wandering or a settling tension can be fitted by a staircase too.
Those that remain must still show when all that is unsteady is fitted beside them.
"""

from dataclasses import replace

import numpy as np

from analysis.arrays import Floats
from analysis.physics.implied import CREEP, SLIP, SQUEEZE, TensionProblem
from analysis.physics.regression import Labels
from analysis.physics.tension import fit_tension, unsteadiness_of

MOST_SLIPS = 6  # A tension that slips more often than this is fitted as one that wanders.
LEAST_SHARE = 1e-3  # of the tension. A smaller step is no more than 0.5 K would give.
LEAST_SHARE_ON_PUMPING = 1e-2  # The thesis saw the pressure alone move the tension by 0.6 %.
STANDS_OUT = 8.0  # times the residuals' rms. A staircase on a smooth curve has steps of about 3.5.
SPARE = 3  # So many degrees of freedom must be left to judge the steps by.
CONFIRMED = 5.0  # errors. The place was chosen among many, so the usual three are too few.
# A weak prior of zero on the creep and on the tension per pressure. It only settles a tie, which a
# slip at a change of pressure makes if there are few of those.
TIE_BREAK = 1e-3
UNSEEN = 1e-9  # A step with no more than this left of its squared length is no new column.


def find_slips(problem: TensionProblem) -> tuple[float, ...]:
    """Return the hour of the first shot after each slip, in rising order."""
    slips_h = _likely_slips(problem) if problem.data.hours.any() else []
    while slips_h:
        trial = replace(problem, slips_h=tuple(slips_h))
        model = fit_tension(trial, "", unsteadiness_of(trial)).model
        slips = [one for one in model.parameters if one.name.startswith(SLIP)]
        least_n = LEAST_SHARE * model.parameters[0].value
        margins = [abs(one.value) / max(CONFIRMED * one.sd, least_n) for one in slips]
        # Several slips that leave no room for an effect of the pressure may be just that effect.
        crowded = len(slips_h) > 1 and trial.columns.keys() != trial.wanted.keys()
        if min(margins) >= 1 and not crowded:
            break
        del slips_h[int(np.argmin(margins))]
    return tuple(slips_h)


def _likely_slips(problem: TensionProblem) -> list[float]:
    """Return the hours of the steps that stand out in a plain fit."""
    data, tension_n = problem.data, problem.linear[0]
    order, hours = data.order, data.hours[data.order]
    design = _smooth_design(problem)
    target = np.pad(tension_n[order], (0, len(design) - len(order)))
    rows = np.arange(len(target))
    places = np.flatnonzero(np.diff(hours) > 0) + 1

    def with_steps(chosen: list[int]) -> Floats:
        steps = (rows[:, None] >= np.array(chosen)) & (rows[:, None] < len(order))
        return np.hstack([steps, design])

    chosen: list[int] = []
    for _ in range(min(MOST_SLIPS, len(order) - design.shape[1] - SPARE, len(places))):
        free = np.setdiff1d(places, chosen)
        chosen.append(_best_step(with_steps(chosen), target, len(order), free))

    pumped = np.diff(data.step_index[order], prepend=0) != 0
    least_n = np.where(pumped, LEAST_SHARE_ON_PUMPING, LEAST_SHARE) * np.median(tension_n)
    while chosen:
        columns = with_steps(chosen)
        sizes_n = np.linalg.lstsq(columns, target)[0]
        freedom = len(order) - columns.shape[1]
        rms_n = np.linalg.norm(target - columns @ sizes_n) / np.sqrt(freedom)
        margins = np.abs(sizes_n[: len(chosen)]) / np.maximum(least_n[chosen], STANDS_OUT * rms_n)
        if margins.min() >= 1:
            slips = _without_spikes(dict(zip(chosen, sizes_n.tolist(), strict=False)))
            return sorted(hours[slips].tolist())
        del chosen[int(margins.argmin())]
    return []


def _without_spikes(sizes_n: dict[int, float]) -> list[int]:
    """Return the places of these steps, less those of each pair that goes away and comes straight
    back. Such a pair is one spoilt frequency."""
    return [
        place
        for place, size_n in sizes_n.items()
        if all(size_n * sizes_n.get(beside, 0.0) >= 0 for beside in (place - 1, place + 1))
    ]


def _smooth_design(problem: TensionProblem) -> Floats:
    """Return the columns of a tension that does not slip, in the order of time, with the
    priors in further rows."""
    data, columns = problem.data, problem.wanted
    design = np.column_stack([one / np.abs(one).max() for one in columns.values()])[data.order]
    prior = TIE_BREAK * np.array([name in (CREEP, SQUEEZE) for name in columns])
    design = np.vstack([design, np.diag(prior)])
    modes = data.mode_index.max() + 1
    if len(data.mode) < 2 * modes:  # Then the modes' own departures would take up any step.
        return design
    by_mode = np.eye(modes)[data.mode_index[data.order], 2:]  # Tension and stiffness stand for two.
    return np.hstack([design, np.pad(by_mode, ((0, len(prior)), (0, 0)))])


def _best_step(design: Floats, target: Floats, shots: int, places: Labels) -> int:
    """Return the place at which one more step would lower the residuals' squares most."""
    basis = np.linalg.qr(design)[0]
    residuals = target - basis @ (basis.T @ target)

    def sums_from_each_place(columns: Floats) -> Floats:
        return np.cumsum(columns[:shots][::-1], axis=0)[::-1][places]

    lengths = shots - places - np.sum(sums_from_each_place(basis) ** 2, axis=1)
    gains = sums_from_each_place(residuals) ** 2 / np.maximum(lengths, UNSEEN)
    return int(places[gains.argmax()])
