"""Variable projection on a few block Fourier coordinates of the record (thesis §4.6).

After one transform, an iteration costs nothing that grows with the record. The solver is the one
that `fit_modes` uses.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Complexes, Floats
from analysis.errors import FitError
from analysis.expfit import varpro
from analysis.expfit.blocks import Blocks, Columns, geometric_sizes
from analysis.expfit.estimate import Estimate
from analysis.expfit.layout import Layout, arrange
from analysis.expfit.peeling import Refine
from analysis.expfit.problem import EPS, Problem
from analysis.expfit.projection import Projection, in_coordinates

STEEPEST = 12.0  # e-folds of growth; the last block is long, and holds more only in many columns


def refiner(record: Problem) -> Refine:
    """Transform the record. The function returned fits it from any starting values (§4.6.2).

    Compression makes false minima away from the exponents it was chosen for. So the fit moves at
    most two line widths, and then columns are added for where it has got to.
    """
    blocks = Blocks(record, geometric_sizes(record.n))

    def refine(problem: Problem, start: Complexes) -> Estimate:
        problem = replace(problem, max_growth=min(problem.max_growth, STEEPEST / problem.n))
        columns, moved, rounds = np.zeros(0, np.intp), True, 0
        while True:
            layout = arrange(problem, start)
            parameters = np.clip(layout.start, layout.lower, layout.upper)
            before = len(columns)
            columns = blocks.extend(layout.exponents(parameters), columns, problem.efficiency)
            settled = not moved and len(columns) == before
            if settled or rounds >= max(problem.max_iterations // 4, 1):
                return _estimate(blocks, columns, layout, parameters, settled, rounds)
            parameters, moved = _solve(blocks, columns, layout, parameters)
            start, rounds = layout.exponents(parameters)[: layout.order], rounds + 1

    return refine


def tone(problem: Problem) -> Estimate:
    """One undamped tone, from a fixed set of bins around the spectrum's peak (Algorithm 4.4)."""
    n, order = problem.n, 2 if problem.real else 1
    if problem.order not in (0, order):
        raise FitError(
            f"The tone variant fits one tone, which is order {order} for these samples. "
            "For several, use varpro with the undamped option."
        )
    blocks = Blocks(problem, [n])
    spectrum = blocks.spectra[0]
    power = np.linalg.norm(spectrum, axis=0)
    peak = 1 + int(np.argmax(power[1 : (n + 1) // 2])) if problem.real else int(np.argmax(power))

    if power[peak] ** 2 <= EPS * problem.energy or problem.start is not None:
        raise FitError("The tone variant starts from a peak in the spectrum. Use varpro instead.")

    # Quinn's interpolation, from the ratios of the neighbouring bins to the peak.
    below, above = (
        np.vdot(spectrum[:, peak], spectrum[:, (peak + side) % n]).real / power[peak] ** 2
        for side in (-1, 1)
    )
    from_below, from_above = below / (1 - below), -above / (1 - above)
    offset = from_above if from_below > 0 and from_above > 0 else from_below
    frequency = 2 * np.pi * (peak + np.clip(offset, -0.9, 0.9)) / n

    # A tone exactly on a bin is the worst case. Its slope then lies in bin k as 1/sin²(πk/n).
    shares = 6 / (n**2 - 1) / np.sin(np.pi * np.arange(1, n // 2 + 1) / n) ** 2
    reach = 1 + int(np.searchsorted(np.cumsum(shares), problem.efficiency))
    bins = np.append(
        (peak + np.arange(-reach, reach + 1)) % n, np.zeros(int(problem.constant), int)
    )
    columns = blocks.mirrored(bins)

    layout = arrange(problem, 1j * frequency * np.array([1, -1][:order]))
    parameters, moved, rounds = layout.start, True, 0
    while moved and rounds < problem.max_iterations:
        parameters, moved = _solve(blocks, columns, layout, parameters)
        rounds += 1
    return _estimate(blocks, columns, layout, parameters, not moved, rounds)


def _solve(blocks: Blocks, columns: Columns, layout: Layout, start: Floats) -> tuple[Floats, bool]:
    """The parameters that fit these columns, and whether they differ from `start` to speak of."""

    def model(parameters: Floats, _: NDArray[np.intp]) -> tuple[Complexes, varpro.Slopes]:
        basis, slopes = blocks.terms(layout.exponents(parameters[0]), columns)

        def by_parameter(amplitudes: Complexes) -> Complexes:
            return ((layout.moves.T[:, None] * amplitudes[0]) @ slopes.T)[None]

        return basis.T[None], by_parameter

    # The solver wants unit noise. The residual at the start is the nearest thing known to it.
    data = np.ascontiguousarray(blocks.data(columns).T[None])
    rss = _project(blocks, columns, layout, start).rss
    rounding = max(1e-13, blocks.problem.n * EPS) ** 2 * blocks.problem.energy
    noise = math.sqrt(rss / (2 * data.size) + rounding)
    lower = np.maximum(layout.lower, start - 2 * layout.widths)
    upper = np.minimum(layout.upper, start + 2 * layout.widths)
    found = varpro.solve(model, data / noise, start[None], lower, upper)
    return found.parameters[0], bool(rss / noise**2 - found.chi2[0] > 1)


def _project(blocks: Blocks, columns: Columns, layout: Layout, parameters: Floats) -> Projection:
    exponents = layout.exponents(parameters)
    basis, slopes = blocks.terms(exponents, columns)
    return in_coordinates(layout, exponents, basis, slopes, blocks.data(columns))


def _estimate(
    blocks: Blocks, columns: Columns, layout: Layout, parameters: Floats, settled: bool, rounds: int
) -> Estimate:
    projection = _project(blocks, columns, layout, parameters)
    efficiency = min(blocks.efficiency(projection.exponents, columns), 1.0)
    exponents = projection.exponents[: layout.order]
    settled = settled and exponents.real.max() * blocks.problem.n < 0.999 * STEEPEST
    return Estimate(exponents, settled, rounds, projection, efficiency, len(columns))
