"""Eigenvalues that pass for reliable, but lie far from a model that the rest follow."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from analysis.physics import PhysicsFit
from labapp.pipeline.points import Point

STRAY = 5  # error bars from the model. Noise alone puts one point in a million there
MOST_STRAYS = 0.02  # of the points. With more, it is the model that is wrong


def without_strays(
    points: list[Point], fit_to: Callable[[list[Point]], PhysicsFit]
) -> tuple[PhysicsFit, dict[int, Point]]:
    """One spoilt shot must not condemn a model. The strays are by their places in `points`."""
    first = fit = fit_to(points)
    places, strays = np.arange(len(points)), dict[int, Point]()
    while True:
        off = [np.abs(one.residuals / one.sd) for one in (fit.string.model, fit.best_damping)]
        worst = np.maximum(*off)
        # A gross one drags its neighbours off too, so those go first.
        far = worst > max(STRAY, worst.max() / 2)
        if not far.any():
            missed = fit.string.model.misses or fit.best_damping.misses
            return (first, {}) if missed else (fit, strays)
        if len(strays) + far.sum() > MOST_STRAYS * len(points):
            return first, {}
        strays |= {k: replace(points[k], stray=True) for k in places[far].tolist()}
        places = places[~far]
        fit = fit_to([points[k] for k in places])
