"""`fit_exponentials`: check the input, choose the order, run the method, and sum up."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from analysis.errors import FitError
from analysis.expfit import checks, distinct, least_squares, prefilter
from analysis.expfit import order as orders
from analysis.expfit.estimate import Estimate
from analysis.expfit.methods import METHODS, TABLE
from analysis.expfit.problem import STEEPEST, Problem, Progress
from analysis.expfit.result import ExponentialFit
from analysis.expfit.summary import summarise


def fit_exponentials(
    y: ArrayLike,
    dt: float | None = None,
    *,
    method: str = "auto",
    order: int | str | None = None,
    constant: bool | None = None,
    times: ArrayLike | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> ExponentialFit:
    """Fit y(t) = Σ amplitude · exp(exponent · t), perhaps plus a constant.

    y: real or complex, of shape (n,) or (n, channels). Channels share the exponents.
    dt: the time between samples. The first is at time 0.
    times: instead of dt, each sample's time. Uneven times need `auto` or `varpro`.
    method: one of `METHODS`. The default finds the least-squares optimum with no starting values.
    order: how many complex exponentials, so that a real sinusoid is 2; the constant is not counted.
        Or the rule that chooses it: "distinct", "strict", "aicc" or "hankel". By default
        `auto` takes the terms that stand above the noise, and none that only polish a misfit.
    constant: whether to fit an offset. By default only the "distinct" rule does, if it finds one.
    progress: is called with each trial fit's order and the share that it leaves unexplained.

    Options, for the methods that docs/expfit.md lists:

    variant: a form of the method other than its default.
    start: exponents to iterate from, which also give the order.
    max_iterations: after these, the result says that it has not converged.
    undamped: hold every decay rate at 0.
    max_growth: the highest real part of an exponent; 0 forbids growth.
    prefilter: first average the record down to 2·order + 1 samples: "blocks", "stride" or "moving".
    near_hz: the frequency around which the two local pencils look; by default the highest peak.
    efficiency: what `compressed` must keep of the information on each exponent; by default 0.95.
    noise_sd: the rms noise in a sample, for the "hankel" rule; by default it is estimated.

    Raises FitError if the samples or the settings cannot be fitted, or not by this method.
    """
    checks.choice("method", method, METHODS)
    data, offsets, scale = checks.samples(y, bool(constant))
    first, step, uneven = checks.clock(dt, times, data.shape[1])
    units = checks.Units(offsets, scale, first, step)
    settings = checks.settings(method, options, units)
    problem = Problem(data, 0, bool(constant), uneven, progress=progress, **settings)
    if problem.start is not None:
        start = checks.paired(problem.start, uneven is None) if problem.real else problem.start
        problem = replace(problem, start=start, order=len(start))
    if isinstance(order, str):
        problem = replace(problem, rule=checks.choice("order rule", order, orders.RULES))
    elif order is not None:
        problem = replace(problem, order=checks.count("The order", order))
    else:
        problem = replace(problem, rule="distinct" if TABLE[method].searches else "hankel")
    checks.bearable(method, problem)
    # Overflow and the like end as exponents that are not finite, which are refused below.
    with np.errstate(all="ignore"):
        try:
            solved, found = _solve(method, problem, seek_offset=constant is None)
            fit = summarise(method, solved, units, found)
        except np.linalg.LinAlgError:
            raise _breakdown(method) from None
        except RuntimeError as error:
            if isinstance(error, scipy.sparse.linalg.ArpackError):
                raise _breakdown(method) from None
            raise
    return fit if problem.order else replace(fit, warnings=(*fit.warnings, *fit.doubts))


def _solve(name: str, problem: Problem, seek_offset: bool) -> tuple[Problem, Estimate]:
    """The estimate, and the problem that it solves: the `distinct` rule may add a constant."""
    method = TABLE[name]
    if problem.order or problem.rule != "distinct" or method.local or problem.variant == "tone":
        return problem, _estimate(name, problem)
    problem, rough = distinct.choose(problem, seek_offset)
    if not problem.order:
        return problem, rough
    if method.searches and not problem.prefilter:
        problem = replace(problem, start=rough.exponents)
    checks.bearable(name, problem)
    found = _estimate(name, problem)
    warnings = (*rough.warnings, *found.warnings)
    if not found.converged:
        warnings = (*warnings, f"{name} did not converge.")
    return problem, replace(found, converged=found.converged and rough.converged, warnings=warnings)


def _estimate(name: str, problem: Problem) -> Estimate:
    method = TABLE[name]
    if not problem.order and (not method.searches or problem.rule == "hankel" or problem.prefilter):
        problem = replace(problem, order=_choose_order(name, problem))
        if not problem.order:
            return Estimate(np.zeros(0, complex))
        checks.bearable(name, problem)
    if problem.prefilter and name != "simi-2":  # which always filters
        count = 2 * problem.order + 1 + problem.constant
        found = prefilter.on_averages(method.run, problem, problem.prefilter, count)
    else:
        found = method.run(problem)
    growth = found.exponents.real * problem.n
    if not (np.isfinite(found.exponents).all() and (growth < STEEPEST).all()):
        raise _breakdown(name)
    if problem.order and len(found.exponents) != problem.order:
        raise _breakdown(name)
    return found


def _choose_order(name: str, problem: Problem) -> int:
    if TABLE[name].local:
        raise FitError(f"{name} fits only some of the terms. Give the order: how many to fit.")
    if problem.rule != "hankel":
        return len(least_squares.auto(replace(problem, variant="")).exponents)
    if problem.uneven is not None:
        raise FitError("The hankel rule needs evenly spaced samples. Use the strict rule.")
    return orders.by_singular_values(problem)


def _breakdown(name: str) -> FitError:
    other = "hsvd" if TABLE[name].searches else "auto"
    return FitError(
        f"{name} broke down on these samples: it cannot tell that many terms from noise or "
        f"rounding. Lower the order, or use {other}."
    )
