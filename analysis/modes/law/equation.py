"""The fit of an envelope by the equation dA/dt = −(d + γA + qA² + βA³).

With x = ln A, the local decay rate is ρ(x) = d/A + γ + qA + βA². The time that the amplitude takes
to fall from x₀ to x, and its response to a coefficient c that multiplies Aᵖ in ρ, are integrals:

    t(x) = ∫ dx′/ρ(x′),    ∂x/∂c = −ρ(x) ∫ Aᵖ dx′/ρ(x′)²,    both from x to x₀.

So the equation is solved by sums over a grid of amplitudes, however far from exponential it is.

Amplitudes here are shares of a reference, which is about the largest. Every coefficient is then a
rate in 1/s: the one that its term adds at that amplitude.
"""

from dataclasses import dataclass

import numpy as np
from scipy import integrate, optimize

from analysis.arrays import Floats
from analysis.expfit.varpro import inverse
from analysis.modes.norm.envelope import EnvelopeFit, Norms

# The grid runs down to e⁻¹⁰ of the first amplitude. Its steps are finest at the start, where a
# slow decay spends the whole record. It gives an amplitude to some parts in a million.
GRID = -10 * np.linspace(0, 1, 1500) ** 2
# The power of the pitch is −½ for a displacement and +½ for a speed. Its prior is 0 ± this.
PITCH_POWER_SD = 0.5
MAX_ITERATIONS = 15
CONVERGED = 1e-3  # A fall in χ² this small moves no parameter by a thirtieth of its error bar.
STEP_SHARES = (1, 0.3, 0.1, 0.03)  # A step that raises χ² is shortened to these shares in turn.


@dataclass(frozen=True, eq=False)
class Problem:
    """An envelope to be fitted, as one band of `norms`.

    reference: the amplitude of which all others are shares, in the unit of `norms`.
    pitch: the log of the local frequency over its last value, in each segment; or zeros. A damping
        force drains the action, which goes as frequency·amplitude², and a sensor may read the
        displacement, the speed or the acceleration. So the measured amplitude may carry a power of
        the moving pitch. That power is fitted too.
    """

    norms: Norms
    reference: float
    pitch: Floats


def first_guess(problem: Problem, exponents: tuple[int, ...]) -> tuple[Floats, float]:
    """Return rough parameters for `fit_law`, and about the χ² that they leave.

    The equation is integrated over the measured amplitudes, which makes it a linear regression.
    `exponents` are the powers of the amplitude in the local decay rate.
    """
    norms = problem.norms
    t, valid = norms.segments.t, norms.valid[0]
    energy = np.maximum(norms.energy[0], 0)
    amplitude = np.interp(t, t[valid], np.sqrt(energy[valid])) / problem.reference
    losses = amplitude ** (np.array(exponents)[:, None] + 1)
    lost = integrate.cumulative_trapezoid(losses, t, initial=0) + losses[:, :1] * t[0]

    # An energy's deviation is twice the amplitude's, times the amplitude.
    clear_energy = energy + norms.noise[0]
    weights = 2 * np.sqrt(clear_energy) * problem.reference / norms.sd(clear_energy[None])[0]
    design = np.vstack([np.ones(len(t)), -lost]) * weights
    solution, residual_norm = optimize.nnls(design.T, amplitude * weights, maxiter=100)
    log_amplitude = np.log(max(solution[0], amplitude[valid].max() / 2))
    return np.r_[log_amplitude, solution[1:], 0], residual_norm**2


def fit_law(problem: Problem, exponents: tuple[int, ...]) -> tuple[EnvelopeFit, float]:
    """Fit the law that has these powers of the amplitude, by Gauss–Newton. Return it and its χ².

    The parameters are the log of the amplitude at time 0, a coefficient for each of `exponents`,
    and the power of the pitch. No coefficient may be negative.
    """
    norms = problem.norms
    parameters, _ = first_guess(problem, exponents)
    prior = np.eye(len(parameters))[-1:] / PITCH_POWER_SD  # This is a row of the least squares.
    lowest = np.r_[-np.inf, np.zeros(len(exponents)), -np.inf]

    def chi2_of(model: Floats, pitch_power: float, sd: Floats) -> float:
        """Return the χ² of a model's energy, with the prior."""
        return float(
            np.sum(((norms.energy[0] - model) / sd) ** 2) + (pitch_power / PITCH_POWER_SD) ** 2
        )

    model, derivatives = _energy(problem, exponents, parameters)
    for _ in range(MAX_ITERATIONS):
        sd = norms.sd(model[None])[0]
        chi2 = chi2_of(model, parameters[-1], sd)
        matrix = np.vstack([(derivatives / sd).T, prior])
        target = np.r_[(norms.energy[0] - model) / sd, -prior @ parameters]
        lengths = np.linalg.norm(matrix, axis=0) + 1e-100
        bounds = ((lowest - parameters) * lengths, np.inf)
        step = optimize.lsq_linear(matrix / lengths, target, bounds, method="bvls").x / lengths

        fall = 0.0
        for share in STEP_SHARES:
            trial = np.maximum(parameters + share * step, lowest)
            trial_model, trial_derivatives = _energy(problem, exponents, trial)
            fall = chi2 - chi2_of(trial_model, trial[-1], sd)
            if fall > 0:
                parameters, model, derivatives = trial, trial_model, trial_derivatives
                break
        if fall < CONVERGED * max(chi2 / len(model), 1):
            break

    sd = norms.sd(model[None])[0]
    jacobian = derivatives / sd
    fit = EnvelopeFit(
        parameters=parameters[None],
        covariance=inverse((jacobian @ jacobian.T + prior.T @ prior)[None], 1e-12),
        model=model[None],
        sd=sd[None],
        residual=((norms.energy[0] - model) / sd)[None],
        jacobian=jacobian[None],
        converged=np.ones(1, bool),
    )
    return fit, chi2_of(model, parameters[-1], sd)


def _energy(
    problem: Problem, exponents: tuple[int, ...], parameters: Floats
) -> tuple[Floats, Floats]:
    """Return the law's energy in each segment, and its derivatives as (parameters, segments).

    Once dry friction has stopped the motion, the energy stays at the bottom of the grid.
    """
    t = problem.norms.segments.t
    log_grid = parameters[0].clip(-10, 10) + GRID
    shapes = np.exp(np.outer(exponents, log_grid))
    rates = parameters[1:-1] @ shapes + 1e-12 / t[-1]
    grid_times = integrate.cumulative_trapezoid(1 / rates, -log_grid, initial=0)
    responses = -rates * integrate.cumulative_trapezoid(shapes / rates**2, -log_grid, initial=0)

    log_amplitude = np.interp(t, grid_times, log_grid) + parameters[-1] * problem.pitch
    energy = problem.reference**2 * np.exp(2 * log_amplitude)
    on_grid = [rates / rates[0], *responses]
    log_derivatives = [np.interp(t, grid_times, one, right=0) for one in on_grid]
    return energy, 2 * energy * np.array([*log_derivatives, problem.pitch])
