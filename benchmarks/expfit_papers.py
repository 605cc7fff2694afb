"""The papers' tables at full size, with the published figures beside ours. About seven minutes.

    python -m benchmarks.expfit_papers [nist osborne mackisack pereyra zhang peeling columns order]

`nist` needs LABAPP_TEST_DATA.
"""

import os
import sys
from pathlib import Path

import numpy as np

from analysis import FitError, fit_exponentials
from tests.analysis.expfit import papers


def nist():
    if "LABAPP_TEST_DATA" not in os.environ:
        return print("LABAPP_TEST_DATA is not set")
    for name in ("Lanczos1", "Lanczos3", "MGH17"):
        ours, certified = papers.nist(Path(os.environ["LABAPP_TEST_DATA"], "nist", f"{name}.dat"))
        values, sds = -np.log10(np.abs(ours / certified - 1).max(axis=0))
        print(f"{name}: parameters to {values:.1f} digits, deviations to {sds:.1f}")


def osborne():
    published = {  # median and most iterations, failures in 10, scatter of the two rates
        (32, 0.01): (4, 6, 5, 0.78, 2.0),
        (32, 0.001): (3, 3, 0, 0.18, 0.36),
        (128, 0.01): (2, 3, 2, 0.39, 0.85),
        (128, 0.001): (1.5, 2, 0, 0.06, 0.12),
        (512, 0.03): (1, 1, 4, 0.65, 1.7),
        (512, 0.01): (1, 1, 1, 0.37, 0.78),
        (512, 0.003): (1, 1, 0, 0.13, 0.27),
        (512, 0.001): (1, 1, 0, 0.04, 0.09),
    }
    for (n, sigma), theirs in published.items():
        for variant in ("recurrence", "difference"):
            counts, rates = papers.osborne_smyth(n, sigma, 500, variant)
            print(
                f"n={n} σ={sigma} {variant}: median {np.median(counts):g}, most {max(counts)}, "
                f"failures {1 - len(rates) / 500:.0%}, scatter {rates.std(axis=0).round(3)}; "
                f"published {theirs}"
            )


def mackisack():
    print(f"N=16 σ=1: {papers.mackisack(16, 1, 1000, 'osborne'):.4f}; published 0.0037")
    for sizes in (128 * 2 ** np.arange(5), 4096 * 2 ** np.arange(5)):
        for method, theirs in (("osborne", -1.5), ("pisarenko", -0.5)):
            errors = [papers.mackisack(n, 1, 200, method) for n in sizes]
            slope = papers.slope(sizes, errors)
            print(f"N={sizes[0]} to {sizes[-1]}, {method}: slope {slope:.2f}; published {theirs}")


def pereyra():
    for number, method, order, constant, theirs in (
        (1, "varpro", 2, False, 1.49e-2),
        (1, "osborne", 2, False, 1.49e-2),
        (1, "hsvd", 2, False, 1.49e-2),
        (2, "varpro", 3, True, 3.14e-5),
        (2, "osborne", 3, True, 1.89e-2),
        (2, "hsvd", 4, False, 3.14e-5),
        (3, "varpro", 10, True, 3.39e-7),
        (3, "varpro", 12, True, 3.17e-7),
        (3, "auto", 10, True, None),
        (3, "auto", 12, True, None),
        (3, "osborne", 10, True, 5.37e-4),
        (3, "osborne", 12, True, "too ill-conditioned"),
        (4, "hsvd", 13, False, 9.04e-8),
        (4, "hsvd", 21, False, 6.04e-14),
        (4, "hsvd", 99, False, 2.9e-14),
        (4, "varpro", 21, False, 2.81e-7),
        (4, "auto", 13, False, None),
        (4, "osborne", 10, False, "too ill-conditioned"),
    ):
        try:
            rms, fit = papers.pereyra_rms(number, method=method, order=order, constant=constant)
            ours = f"rms {rms:.3g}{'' if fit.converged else ', not converged'}"
        except FitError:
            ours = "refused"
        print(f"test {number}, {method}, {order} terms: {ours}; published {theirs}")


def zhang():
    for row, printed in papers.ZHANG.items():
        print("n={} σ={} filtered={}".format(*row))
        for method, theirs in zip(papers.ZHANG_METHODS, printed, strict=False):
            for as_printed in (False, True)[: 1 + (method in ("osborne", "iqml", "simi-1"))]:
                mean, distance, refused = papers.zhang_plonka(row, method, 400, as_printed)
                print(
                    f"  {method + ' from nullspace' * as_printed:24}{mean:.3g}; "
                    f"published {theirs}: {distance:+.1f} sampling errors"
                    + f", {refused} refused"
                    * bool(refused)
                )


def peeling():
    failures = [int(papers.peeling_failures(order, 100)) for order in range(1, 11)]
    print(f"failures in 100, for 1 to 10 terms: {failures}; published 1 in all")


def columns():
    def measure(y, dt, exponents):
        fit = fit_exponentials(y, dt, method="compressed", start=exponents, efficiency=0.9)
        return fit.columns / len(exponents), fit.efficiency

    for n in (256, 10_000, 1_000_000):
        each, efficiency = measure(*papers.eleven_peaks(n), papers.ELEVEN)
        print(f"eleven peaks, n={n}: {each:.1f} columns a term, efficiency {efficiency:.3f}")
    rng = np.random.default_rng(0)
    for order in (1, 3, 10):
        trials = [papers.table_3_1(order, rng) for _ in range(100)]
        each, efficiency = np.transpose([measure(y, 1, exponents) for y, exponents in trials])
        print(
            f"{order} random terms: {np.median(each):.1f} columns a term, "
            f"at most {each.max():.1f}; efficiency at least {efficiency.min():.3f}"
        )
    errors = []
    for _ in range(2000):
        frequency = rng.uniform(-3, 3)
        y = np.exp(1j * frequency * np.arange(1024)) + papers.complex_noise(rng, 1024)
        fit = fit_exponentials(y, 1, method="compressed", variant="tone", efficiency=0.99)
        errors.append(fit.exponents[0].imag - frequency)
    ratio = 6 / (1024 * (1024**2 - 1)) / np.mean(np.square(errors))
    print(f"one tone at 0 dB: {fit.columns} bins (published 90), bound over variance {ratio:.2f}")


def order():
    records = [papers.eleven_peaks(256, 10, seed) for seed in range(40)]
    for rule in ("distinct", "hankel", "strict", "aicc"):
        orders = [len(fit_exponentials(*record, order=rule).terms) for record in records]
        print(f"{rule}: 11 terms in {orders.count(11)} of 40; from {min(orders)} to {max(orders)}")


if __name__ == "__main__":
    parts = (nist, osborne, mackisack, pereyra, zhang, peeling, columns, order)
    for part in parts:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            print(f"\n{part.__name__}")
            part()
