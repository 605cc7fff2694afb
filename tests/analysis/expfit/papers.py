"""The papers' experiments and printed figures. Tests run them small, and benchmarks in full."""

import numpy as np
from scipy.special import j0

from analysis import FitError, fit_exponentials


def complex_noise(rng, n):
    """Of unit variance."""
    return (rng.standard_normal(n) + 1j * rng.standard_normal(n)) / np.sqrt(2)


def worst_error(fit, exponents):
    return max(np.abs(fit.exponents - exponent).min() for exponent in exponents)


def nist(path):
    """`auto`'s parameters and their deviations, and the certified ones, in NIST's order."""
    lines = path.read_text().splitlines()
    rows = [line.split() for line in lines]
    certified = np.array(
        [row[-2:] for row in rows if row[1:2] == ["="] and row[0][0] == "b"], float
    )
    y, x = np.loadtxt(lines[60:]).T
    constant = len(certified) % 2 == 1
    fit = fit_exponentials(y, times=x, order=len(certified) // 2, constant=constant)
    amplitudes = [(term.amplitude.real, term.amplitude_sd.real) for term in fit.terms]
    rates = [(term.decay_rate, term.exponent_sd.real) for term in fit.terms]
    if constant:
        return np.array([(fit.constant, fit.constant_sd), *amplitudes, *rates]), certified
    return np.hstack([amplitudes, rates]).reshape(-1, 2), certified


def osborne_smyth(n, sigma, trials, variant="recurrence"):
    """Tables 1 and 3, from the true values as there: iteration counts, and the real rates found."""
    rng, t = np.random.default_rng(1984), np.arange(1, n + 1) / n
    clean = 0.5 + 2 * np.exp(-4 * t) - 1.5 * np.exp(-7 * t)
    fits = [
        fit_exponentials(
            clean + sigma * rng.standard_normal(n),
            times=t,
            method="osborne",
            variant=variant,
            constant=True,
            start=[-4, -7],
        )
        for _ in range(trials)
    ]
    rates = [-fit.exponents.real for fit in fits if fit.converged and not fit.exponents.imag.any()]
    return [fit.iterations for fit in fits], np.array(rates)


def mackisack(n, sigma, trials, method):
    """The rms error of the frequency in model (A). Modified Prony starts from the truth."""
    rng, errors = np.random.default_rng(n), []
    options = {"undamped": True, "start": [0.34j]} if method == "osborne" else {"order": 2}
    for _ in range(trials):
        y = 20 * np.cos(0.34 * np.arange(1, n + 1) + rng.uniform(0, 2 * np.pi))
        fit = fit_exponentials(y + sigma * rng.standard_normal(n), 1, method=method, **options)
        errors.append(fit.exponents.imag.max() - 0.34)
    return np.sqrt(np.mean(np.square(errors)))


def slope(sizes, errors):
    return np.polyfit(np.log(sizes), np.log(errors), 1)[0]


def pereyra(number, seed=0):
    """Times and samples of Pereyra and Scherer's tests.

    They do not print the noisy samples of tests 1 and 2, so those get noise of the size of their
    residuals.
    """
    rng = np.random.default_rng(seed)
    if number == 1:
        t = 0.02 * np.arange(46)
        return t, 4 * np.exp(-4 * t) - 4 * np.exp(-5 * t) + 1.56e-2 * rng.standard_normal(46)
    if number == 2:
        t = 0.01 * np.arange(1000)
        y = 0.01 + 2 * np.exp(-0.5 * t) + 4 * np.exp(-t) + 8 * np.exp(-2 * t)
        return t, y.round(6) + 3.14e-5 * rng.standard_normal(1000)
    t = np.linspace(0.01, 1, 100) if number == 3 else np.linspace(0, 20 * np.pi, 1000)
    return t, 1 / t if number == 3 else j0(t)


def pereyra_rms(number, **options):
    t, y = pereyra(number)
    fit = fit_exponentials(y, times=t, **options)
    return np.sqrt(np.mean((fit.evaluate(t) - y) ** 2)), fit


# Zhang and Plonka's mean 2-errors in tables 5.1 and 5.2, by (samples, σ, filtered).
ZHANG_METHODS = ("prony-ls", "apm", "osborne", "iqml", "varpro", "simi-1", "simi-2")
ZHANG = {
    (12, 0.1, False): (0.0266, 0.0259, 0.0249, 0.0249, 0.0262, 0.0249),
    (12, 0.1, True): (0.0262, 0.0228, 0.0262, 0.0262, 0.0277, 0.0262, 0.0262),
    (30, 0.1, False): (0.0220, 0.0183, 0.0175, 0.0175, 0.0172, 0.0175),
    (30, 0.1, True): (0.0177, 0.0188, 0.0177, 0.0177, 0.0176, 0.0177, 0.0177),
    (50, 0.001, False): (7.48e-4, 3.31e-4, 1.33e-4, 1.33e-4, 1.34e-4, 1.33e-4),
    (50, 0.001, True): (1.49e-4, 1.29e-4, 1.48e-4, 1.48e-4, 1.40e-4, 1.48e-4, 1.48e-4),
    (50, 0.01, False): (0.0110, 0.0037, 0.0014, 0.0014, 0.0014, 0.0014),
    (50, 0.01, True): (0.0016, 0.0015, 0.0015, 0.0015, 0.0015, 0.0015, 0.0015),
    (50, 0.05, False): (0.0117, 0.0192, 0.0279, 0.0069, 0.0071, 0.0069),
    (50, 0.05, True): (0.0080, 0.0074, 0.0078, 0.0078, 0.0076, 0.0078, 0.0078),
}


def zhang_plonka(row, method, trials, as_printed=False):
    """Our mean 2-error, its distance from theirs in sampling errors, and how often we refused.

    `as_printed` starts from `nullspace` and stops after 10 iterations.
    """
    n, sigma, filtered = row
    rng, x, errors = np.random.default_rng(2018), np.linspace(0, 1, n), []
    clean = np.exp(-4 * x) if n < 50 else 2 * np.exp(-4 * x) - 1.5 * np.exp(-7 * x)
    for _ in range(trials):
        y = clean + sigma * rng.standard_normal(n)
        options = {"order": 1 if n < 50 else 2, "prefilter": "blocks" if filtered else None}
        try:
            if as_printed:
                first = fit_exponentials(y, x[1], method="nullspace", **options)
                options |= {"start": first.exponents, "max_iterations": 10}
            errors.append(np.sqrt(fit_exponentials(y, x[1], method=method, **options).rss) / n)
        except FitError:
            continue
    printed = ZHANG[row][ZHANG_METHODS.index(method)]
    rounding = (1e-4 if printed > 1e-3 else 1e-6) / np.sqrt(12)
    # Theirs is a mean of 100 trials.
    sampling = np.hypot(np.std(errors) * np.sqrt(1 / len(errors) + 1 / 100), rounding)
    return np.mean(errors), (np.mean(errors) - printed) / sampling, trials - len(errors)


def table_3_1(order, rng):
    """One trial of the thesis's table 3.1: the samples and the true exponents."""
    exponents = rng.uniform(-0.1, 0, order) + 1j * rng.uniform(-np.pi, np.pi, order)
    amplitudes = np.exp(2j * np.pi * rng.uniform(size=order))
    return np.exp(np.outer(np.arange(1000), exponents)) @ amplitudes, exponents


def peeling_failures(order, trials):
    rng, failures = np.random.default_rng(order), 0
    for _ in range(trials):
        y, exponents = table_3_1(order, rng)
        failures += (
            worst_error(fit_exponentials(y, 1, method="varpro", order=order), exponents) > 1e-6
        )
    return failures


ELEVEN = -np.array([50, 50, 50, 50, 50, 50, 50, 25, 285.7, 25, 200]) + 2j * np.pi * np.array(
    [-86, -70, -54, 152, 168, 292, 308, 360, 440, 490, 530]
)


def eleven_peaks(n, sigma=1.0, seed=0):
    """The signal of Vanhamme et al. (1997), with n samples over its 85 ms; and their spacing."""
    amplitudes = np.array([75, 150, 75, 150, 150, 150, 150, 150, 1400, 60, 500]) * np.exp(
        0.75j * np.pi
    )
    dt = 256 / n / 3000
    t = dt * np.arange(n)
    y = sum(a * np.exp(exponent * t) for a, exponent in zip(amplitudes, ELEVEN, strict=True))
    return y + sigma * complex_noise(np.random.default_rng(seed), n), dt
