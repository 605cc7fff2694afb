"""Terms that overlap, or lie within the record's resolution, form one line of the spectrum."""

import numpy as np
import scipy
from numpy.typing import NDArray

from analysis.arrays import Complexes
from analysis.expfit.problem import Numbers, Problem, energy
from analysis.expfit.projection import sum_of
from analysis.expfit.sums import weighted_sums
from analysis.expfit.trial import Trial

Line = NDArray[np.intp]  # indices of terms

OVERLAP = 0.5  # the cosine between two terms; above it their peaks merge, or nearly
MATTERS = 0.01  # of a record's energy, which is a tenth of its amplitude


def lines_of(trial: Trial) -> list[Line]:
    """For real samples a line holds its terms' conjugates too."""
    problem, exponents = trial.problem, trial.exponents
    if not trial.order:
        return []
    if problem.real:
        exponents = exponents.real + 1j * np.abs(exponents.imag)
    unresolved = np.abs(exponents.imag[:, None] - exponents.imag) < 2 * np.pi / problem.n
    linked = unresolved | (_cosines(problem, exponents) > OVERLAP)
    count, labels = scipy.sparse.csgraph.connected_components(linked, directed=False)
    return [np.flatnonzero(labels == label) for label in range(count)]


def upper_terms(trial: Trial, line: Line) -> Line:
    """For real samples, without the conjugates at negative frequencies."""
    return line[trial.exponents[line].imag >= 0] if trial.problem.real else line


def members(trial: Trial, line: Line) -> int:
    """How many decays and sinusoids it holds."""
    return len(upper_terms(trial, line))


def samples_of(trial: Trial, line: Line) -> Numbers:
    """The sum of its terms, (channels, n)."""
    return sum_of(trial.problem, trial.exponents[line], trial.projection.amplitudes[line])


def energy_of(trial: Trial, line: Line) -> float:
    return energy(samples_of(trial, line))


def _cosines(problem: Problem, exponents: Complexes) -> Numbers:
    if problem.uneven is None:
        gram = weighted_sums(exponents.conj()[:, None] + exponents, problem.n)[0]
    else:
        terms = np.exp(np.outer(exponents, problem.uneven))
        gram = terms.conj() @ terms.T
    norms = np.sqrt(gram.diagonal().real)
    return np.abs(gram) / np.outer(norms, norms)
