"""The shared pieces against direct computation."""

import numpy as np
import pytest
import scipy
from pytest import approx

from analysis.expfit import hankel, toeplitz, varpro
from analysis.expfit.blocks import Blocks, geometric_sizes
from analysis.expfit.factor import as_exponentials, triangular_factor
from analysis.expfit.layout import arrange
from analysis.expfit.order import noise_sd
from analysis.expfit.problem import Problem
from analysis.expfit.projection import project_at, residual_of
from analysis.expfit.reweighting import weigh
from analysis.expfit.sums import weighted_sums
from tests.analysis.expfit.papers import complex_noise

both_kinds = pytest.mark.parametrize("real", [True, False])


def noise(real, channels, n):
    values = complex_noise(np.random.default_rng(n), channels * n).reshape(channels, n)
    return values.real * np.sqrt(2) if real else values


@pytest.mark.parametrize("n", [1, 2, 7, 1000])
@pytest.mark.parametrize("size", [0, 1e-12, 1e-3, 0.099, 0.101, 3, 50])
def test_weighted_sums_hold_through_the_change_to_a_series(n, size):
    j = np.arange(n)
    for w in size / n * np.array([-1, 1j, 0.6 - 0.8j]):
        for turns in (0, 3):
            found = weighted_sums(w + 2j * np.pi * turns, n)
            for k in range(3):
                assert found[k] == approx(np.sum(j**k * np.exp(j * w)), rel=1e-10, abs=1e-11)


@both_kinds
@pytest.mark.parametrize("centred", [False, True])
def test_lanczos_and_ffts_give_the_dense_svd(real, centred):
    data = noise(real, 2, 401) + 1
    dense = hankel.matrix(data, 180, centred)
    assert dense.size > hankel.DENSE
    left, values, right = hankel.Hankel(data, 180, centred).svd(3)
    assert values == approx(np.linalg.svdvals(dense)[:3], rel=1e-9)
    assert dense @ right.conj().T == approx(left * values, abs=1e-5)


@both_kinds
def test_the_banded_solve_is_the_pseudoinverse(real):
    alpha, targets = noise(real, 1, 4)[0], noise(real, 2, 30).T
    dense = scipy.linalg.convolution_matrix(alpha[::-1], 33, "valid")
    x, v = toeplitz.least_norm(alpha, targets)
    assert x == approx(np.linalg.pinv(dense) @ targets, abs=1e-9)
    assert toeplitz.adjoint_times(alpha, v) == approx(x, abs=1e-9)


@both_kinds
def test_osbornes_matrix_is_the_gradient_as_a_difference(real):
    data, alpha, direction = noise(real, 2, 40), noise(real, 1, 3)[0], noise(real, 1, 6)[0, :3]

    def rss(coefficients):
        basis = np.vander(np.roots(coefficients[::-1]), 40, increasing=True).T
        basis /= np.linalg.norm(basis, axis=0)
        return np.linalg.lstsq(basis, data.T)[1].sum()

    weighted = weigh(data, np.eye(3), alpha)
    x, z = weighted.rows, weighted.correction()
    gradient = 2 * (x.conj().T @ x - z.conj().T @ z) @ alpha
    numeric = (rss(alpha + 1e-6 * direction) - rss(alpha - 1e-6 * direction)) / 2e-6
    assert np.linalg.norm(x @ alpha) ** 2 == approx(rss(alpha))
    assert np.vdot(direction, gradient).real == approx(numeric, rel=1e-5)


@both_kinds
def test_the_full_jacobian_is_the_residuals_derivative(real):
    problem = Problem(noise(real, 2, 2500), 3, constant=True)  # more than one piece
    layout = arrange(problem, np.array([-0.01, -0.002 + 0.3j, -0.002 - 0.3j]))

    def residual(parameters):
        return residual_of(problem, project_at(problem, layout, parameters)).ravel()

    steps = 1e-7 * np.eye(len(layout.start))
    numeric = np.array([residual(layout.start + h) - residual(layout.start - h) for h in steps])
    curvature = (numeric.conj() @ numeric.T).real / 4e-14
    projection = project_at(problem, layout, layout.start)
    full, kaufman = projection.jacobian(full=True), projection.jacobian()
    assert full.T @ full == approx(curvature, abs=1e-6 * curvature.max())
    assert kaufman.T @ kaufman != approx(curvature, abs=1e-2 * curvature.max())
    assert kaufman.T @ projection.flat_residual == approx(full.T @ projection.flat_residual)


def test_block_coordinates_and_their_efficiency_have_closed_forms():
    n, exponents = 300, np.array([-0.05 + 1j, -0.001 - 2j, 2j * np.pi * 10 / 225])
    sizes, j = geometric_sizes(n), np.arange(n)[:, None]
    assert sum(sizes) == n and sizes[0] == 1 and sizes[-1] == 225
    unitary = scipy.linalg.block_diag(*(scipy.linalg.dft(size, "sqrtn") for size in sizes))
    blocks, terms = Blocks(Problem(noise(False, 1, n), 3), sizes), np.exp(j * exponents)
    columns = blocks.extend(exponents, np.zeros(0, int), 0.9)
    basis, slopes = blocks.terms(exponents, columns)
    assert basis == approx(unitary[columns] @ terms, abs=1e-10)
    assert slopes == approx(unitary[columns] @ (j * terms), abs=1e-8)
    assert blocks.data(columns) == approx(unitary[columns] @ blocks.problem.data.T)

    def variances(jacobian):
        return np.linalg.inv(jacobian.conj().T @ jacobian).diagonal().real[:3]

    whole = np.hstack([j * terms, terms])
    direct = min(variances(whole) / variances(unitary[columns] @ whole))
    assert blocks.efficiency(exponents, columns) == approx(direct)
    assert 0.9 <= direct < 0.93


@both_kinds
def test_the_noise_is_measured_beneath_a_signal(real):
    data = 0.01 * noise(real, 3, 500) + np.cos(0.3 * np.arange(500))
    assert noise_sd(Problem(data, 0)) == approx(0.01, rel=0.08)


def test_a_gram_matrix_that_the_plain_inverse_gives_up_on(monkeypatch):
    gram, plain = np.array([[[4e-40, 1e-20], [1e-20, 1.0]]]), np.linalg.inv

    def fussy(matrix):
        if np.linalg.cond(matrix).max() > 1e30:
            raise np.linalg.LinAlgError
        return plain(matrix)

    monkeypatch.setattr(np.linalg, "inv", fussy)
    assert varpro.inverse(gram, 0)[0] == approx(np.array([[1e40, -1e20], [-1e20, 4]]) / 3)


@both_kinds
@pytest.mark.parametrize("n", [4200, 5003])  # with and without samples beyond the last block
def test_the_short_cut_by_blocks_gives_the_factor_of_the_whole_matrix(real, n):
    problem = Problem(noise(real, 2, n), 4, constant=True)
    layout = arrange(problem, np.array([-3, 1e-3, -0.002 + 0.3j, -0.002 - 0.3j]))
    exponents, t = layout.exponents(layout.start), problem.times[:, None]
    terms = np.exp(t * exponents)
    whole = np.hstack([terms, t * terms, problem.data.T])
    basis, slopes, data = np.split(triangular_factor(problem, layout, exponents), [5, 10], axis=1)
    small = np.hstack([as_exponentials(layout, basis), as_exponentials(layout, slopes), data])
    whole, small = (part / np.linalg.norm(whole, axis=0) for part in (whole, small))
    assert small.conj().T @ small == approx(whole.conj().T @ whole, abs=1e-12)
