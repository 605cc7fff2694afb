"""Every method, and what it can bear."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from analysis.expfit import (
    classical,
    least_squares,
    likelihood,
    localized,
    osborne,
    subspace,
    summed,
)
from analysis.expfit.estimate import Estimate
from analysis.expfit.problem import Problem


@dataclass(frozen=True)
class Method:
    run: Callable[[Problem], Estimate]
    variants: tuple[str, ...] = ()  # the first is the default
    options: tuple[str, ...] = ()  # beyond `variant` and `noise_sd`
    highest_order: int = 200
    most_samples: int = 100_000_000  # over all channels
    samples_per_term: int = 2  # the least, with `spare_samples` more
    spare_samples: int = 1
    channels: bool = True  # whether it takes several
    searches: bool = False  # whether it chooses the order as it goes
    local: bool = False  # whether it leaves terms out on purpose


_COVARIANCES = ("covariance", "unbiased", "biased")
_ITERATIVE = ("start", "max_iterations")
_FULL = (*_ITERATIVE, "times", "undamped", "max_growth")

# Rounding alone defeats one polynomial for 20 exponentials (thesis §2.2).
_polynomial = partial(Method, highest_order=16, most_samples=2_000_000)
_interpolating = partial(_polynomial, spare_samples=0, channels=False)
_banded = partial(_polynomial, options=(*_ITERATIVE, "prefilter"), most_samples=200_000)
_local = partial(Method, most_samples=2_000_000, spare_samples=2, channels=False, local=True)

TABLE: dict[str, Method] = {
    "auto": Method(least_squares.auto, options=_FULL, searches=True),
    "prony": _interpolating(classical.prony),
    "prony-ls": _polynomial(classical.prony_ls, options=("prefilter",), spare_samples=0),
    "nullspace": _polynomial(classical.nullspace, options=("prefilter",), spare_samples=0),
    "prony-pencil": _interpolating(classical.prony_pencil, ("least-squares", "square")),
    "prony-determinant": _interpolating(classical.prony_determinant),
    "yule-walker": _polynomial(classical.yule_walker, _COVARIANCES, samples_per_term=3),
    "pisarenko": _polynomial(classical.pisarenko, _COVARIANCES, ("prefilter",)),
    "cornell": _interpolating(summed.cornell),
    "moments": _polynomial(summed.moments, highest_order=6, channels=False),
    "kumaresan-tufts": Method(subspace.kumaresan_tufts),
    "matrix-pencil": Method(subspace.matrix_pencil),
    "hsvd": Method(subspace.hsvd),
    "htls": Method(subspace.htls),
    "apm": Method(subspace.apm, options=("prefilter",), highest_order=64, most_samples=50_000),
    "filtered-pencil": _local(localized.filtered_pencil, options=("near_hz",), highest_order=16),
    "orthogonalized-pencil": _local(
        localized.orthogonalized_pencil, options=("near_hz", "max_iterations"), highest_order=16
    ),
    "ml-prony": _banded(likelihood.ml_prony, ("plain", "compressed", "extraneous")),
    "householder": _banded(likelihood.householder),
    "iqml": _banded(likelihood.iqml),
    "osborne": _banded(
        osborne.osborne,
        ("recurrence", "difference"),
        options=(*_ITERATIVE, "prefilter", "undamped"),
    ),
    "simi-1": _banded(likelihood.simi_1),
    "simi-2": _polynomial(
        likelihood.simi_2, options=("prefilter", "max_iterations"), channels=False
    ),
    "varpro": Method(
        least_squares.varpro, ("kaufman", "full"), (*_FULL, "prefilter"), searches=True
    ),
    "compressed": Method(
        least_squares.compressed, ("geometric", "tone"), (*_ITERATIVE, "efficiency"), searches=True
    ),
}

METHODS = tuple(TABLE)
