"""From a method's exponents to the result: amplitudes, standard errors and warnings.

The covariance is s²(JᵀJ)⁻¹, for white noise of one size in all channels (thesis §3.3). That is the
scatter of the least-squares optimum. Another estimate scatters by as much, and independently by its
distance from that optimum, so the length of one Gauss–Newton step is added in quadrature.
"""

import math

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import FitError
from analysis.expfit import doubts
from analysis.expfit.checks import Units
from analysis.expfit.estimate import Estimate
from analysis.expfit.methods import TABLE
from analysis.expfit.problem import Numbers, Problem
from analysis.expfit.projection import Projection
from analysis.expfit.result import ExponentialFit, Term
from analysis.expfit.roots import wrapped
from analysis.expfit.trial import judge


def summarise(name: str, problem: Problem, units: Units, found: Estimate) -> ExponentialFit:
    trial = judge(problem, found)
    projection, residual = trial.projection, trial.residual
    order, partners = projection.layout.order, projection.layout.partners
    rss, freedom = trial.rss, problem.values - problem.unknowns(order)
    step, gain, root = projection.newton()
    variance = max(rss - gain, 0) / freedom if freedom > 0 else math.nan
    # Each column is an independent error in θ.
    errors = np.column_stack([math.sqrt(variance) * root, step])
    exponent_errors = projection.layout.moves @ errors
    exponent_sds = _lengths(exponent_errors)

    exponents = (
        projection.exponents if problem.uneven is not None else wrapped(projection.exponents)
    )
    amplitudes, amplitude_sds = _at_time_zero(
        projection, exponents, exponent_errors, variance, units.first / units.step
    )
    if partners is not None and not units.first:
        amplitudes = (amplitudes + amplitudes[partners].conj()) / 2
    amplitudes, amplitude_sds = amplitudes * units.scale, amplitude_sds * units.scale
    constants = (amplitudes[order:] + units.offsets).ravel()
    constant_sds = amplitude_sds[order:].ravel()
    ranking = np.lexsort((-exponents.imag, -exponents.real, np.abs(exponents.imag)))

    warnings = [] if found.converged or found.warnings else [f"{name} did not converge."]
    if found.efficiency is not None and found.efficiency < problem.efficiency - 0.01:
        warnings.append(f"The efficiency reached is only {found.efficiency:.0%}. Use varpro.")
    if not order:
        warnings.append("No exponential stands above the noise.")
    if (exponents.real > np.maximum(3 * exponent_sds.real, 1e-9 / problem.n)).any():
        warnings.append("A term grows with time: its decay rate is negative.")
    # A residual below 1e-7 of the samples is mostly rounding, which is not white.
    if not TABLE[name].local and rss > 1e-14 * problem.energy:
        warnings += _misfits(residual, rss, gain / variance if variance else 0, len(step))
    # The local pencils leave true terms in the residual, which says nothing then about the noise.
    local = TABLE[name].local
    noise = np.zeros(order, bool) if local else doubts.noise_terms(trial)
    return ExponentialFit(
        method=name,
        terms=tuple(
            Term(
                exponent=complex(exponents[k] / units.step),
                exponent_sd=complex(exponent_sds[k] / units.step),
                amplitudes=tuple(amplitudes[k].tolist()),
                amplitude_sds=tuple(amplitude_sds[k].tolist()),
                may_be_noise=bool(noise[k]),
            )
            for k in ranking
            if k < order
        ),
        constants=tuple((constants.real if problem.real else constants).tolist()),
        constant_sds=tuple((constant_sds.real if problem.real else constant_sds).tolist()),
        rss=rss * units.scale * units.scale,
        converged=bool(found.converged),
        iterations=found.iterations,
        real=problem.real,
        channels=len(problem.data),
        efficiency=found.efficiency,
        columns=found.columns,
        warnings=(*found.warnings, *warnings),
        unexplained=trial.unexplained,
        doubts=() if local else doubts.in_words(trial, noise, units.step),
    )


def _at_time_zero(
    projection: Projection, exponents: Complexes, errors: Complexes, variance: float, first: float
) -> tuple[Complexes, Complexes]:
    """The amplitudes (terms, channels) `first` samples before the record, and their errors."""
    if np.abs(exponents.real * first).max(initial=0) > 600:
        raise FitError(
            "Time 0 is too far from the samples to give amplitudes there. "
            "Subtract the first time from all of them."
        )
    back = np.exp(-exponents * first)[:, None]
    amplitudes, solver = projection.amplitudes, projection.solver
    # An error in the exponents moves the best amplitudes, and the way back to time 0.
    coupling = solver @ projection.slopes + first * np.eye(len(exponents))
    indirect = _lengths(back[..., None] * np.einsum("jk,kc,ke->jce", coupling, amplitudes, errors))
    # The noise also moves them directly. Real noise does not move both parts alike.
    both = np.linalg.norm(solver, axis=1, keepdims=True) ** 2
    lean: Floats | float = 0.0
    if (partners := projection.layout.partners) is not None:
        both = both / 2
        lean = ((back / np.abs(back)) ** 2 * np.vecdot(solver[partners], solver)[:, None]).real / 2
    real, imaginary = (np.abs(back) * np.sqrt(variance * np.abs(both + s * lean)) for s in (1, -1))
    return back * amplitudes, np.hypot(indirect.real, real) + 1j * np.hypot(
        indirect.imag, imaginary
    )


def _lengths(errors: Complexes) -> Complexes:
    return np.hypot.reduce(errors.real, axis=-1, initial=0) + 1j * np.hypot.reduce(
        errors.imag, axis=-1, initial=0
    )


def _misfits(residual: Numbers, rss: float, chi2_gain: float, parameters: int) -> list[str]:
    found = []
    if chi2_gain > 25 + 2 * parameters:
        found.append(
            f"The exponents lie {math.sqrt(chi2_gain):.2g} standard deviations or more from the "
            "least-squares optimum."
        )
    # Two lags, because a tone at a quarter of the sample rate is invisible at the first.
    flat = residual.ravel()
    if max(abs(np.vdot(flat[:-lag], flat[lag:])) for lag in (1, 2)) > 4 * rss / math.sqrt(
        flat.size
    ):
        found.append(
            "The residual is not white noise: terms are missing or misplaced, or the noise is "
            "correlated. The standard errors may be too small."
        )
    return found
