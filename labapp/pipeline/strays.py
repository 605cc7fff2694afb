"""Eigenvalues that pass for reliable, but lie far from a model that the rest follow."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import compress

from analysis.physics import PhysicsFit
from labapp.errors import LabError
from labapp.pipeline.points import Point
from labapp.pipeline.setups import setup_words

STRAY = 5  # error bars from the model. Noise alone puts one point in a million there
MOST_STRAYS = 0.02  # of the points. With more, it is the model that is wrong


def without_strays(
    points: list[Point], fit_to: Callable[[list[Point]], PhysicsFit]
) -> tuple[PhysicsFit, list[Point], list[Point]]:
    """Return the fit, its points and the strays. One spoilt shot must not condemn a model."""
    kept, strays = _main_setup(points)
    fit = fit_to(kept)
    first = fit, kept, strays
    while True:
        deviations = fit.deviations
        # A gross one drags its neighbours off too, so those go first.
        far = deviations > max(STRAY, deviations.max() / 2)
        if not far.any():
            return fit, kept, strays
        if len(strays) + far.sum() > MOST_STRAYS * len(points):
            return first
        strays = strays + [replace(point, stray=True) for point in compress(kept, far)]
        kept = list(compress(kept, ~far))
        fit = fit_to(kept)


def _main_setup(points: list[Point]) -> tuple[list[Point], list[Point]]:
    """Return its points, and any others if they are few: a mode with the wrong number passes for
    another string."""
    main = Counter(point.setup for point in points).most_common(1)[0][0]
    others = [replace(point, stray=True) for point in points if point.setup != main]
    if len(others) > MOST_STRAYS * len(points):
        raise LabError(several_setups(points))
    return [point for point in points if point.setup == main], others


def several_setups(points: list[Point]) -> str:
    """Return the message for points that cannot be taken together."""
    setups = setup_words({point.setup for point in points})
    return (
        "These runs are not all of one string on one rig, so each set-up is averaged on its own, "
        f"and no one model can be fitted to them. {setups} "
        "Exclude all but one set-up, or give each a folder of its own."
    )
