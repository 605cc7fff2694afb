"""One pole or two, fitted to a lock-in's X + iY by variable projection.

    a pair:    c + exp(iφ(t)) · (a₁ exp(−γ₁t − iΔω t/2) + a₂ exp(−γ₂t + iΔω t/2))
    one pole:  c + exp(iφ(t)) · a exp(−γt − d∫dt/A − q∫A dt − β∫A² dt)

c is an offset, and A the measured amplitude. The phase φ is common to both poles. It holds the
detuning, a drift, a glide with the amplitude, and more terms if the pitch wanders. The one pole has
the same freedom, and its damping may depend on its amplitude, so that neither passes for a beat.

Here the unit of time is the length of the stretch that is fitted.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from analysis.arrays import Complexes, Floats, Indices
from analysis.expfit import varpro
from analysis.modes.envelope.blocks import Blocks
from analysis.modes.envelope.noise import block_means, slow_variance
from analysis.modes.significance import penalty

# φ has so many terms: first a detuning and a drift, then a glide, then ever more of a polynomial.
PHASE_TERMS = (2, 4, 7, 11, 16)
BLOCKS_PER_TERM = 6  # Each of them needs so many blocks, or φ would follow the noise.
OWN_TERMS = 3  # A pair's parameters are γ₁, γ₂ and Δω, and then those of φ.
# Thermal motion is as slow as the decay, and hides under the noise of single blocks. It shows in
# so many long ones, if their noise is so many times as strong.
LONG_BLOCKS, THERMAL_EXCESS = 48, 10
PHASE_NOISE_TERMS = 12  # So many terms of a cosine transform give the phase noise within 40 %.
LOW_FREQUENCY = 1 / 16  # Up to so many cycles a block, the noise is taken to be white.
SMOOTHEST_NOISE = 4  # Filtered noise is taken to be under so many times the `unit` of its blocks.
SLOW_SPLITS = (1.5, 4.0)  # These starts for Δω, in radians, are too slow to show in a spectrum.
# These are the powers of the amplitude on which one pole's decay rate and its pitch may depend.
EVERY_LAW, GLIDES = (-1, 1, 2), (1, 2)
LARGEST_EXPONENT = 30  # A trial step is held to this, so that nothing overflows.


@dataclass(frozen=True, eq=False)
class Poles:
    """This is the fit of one pole or two to some blocks, in the unit of those."""

    parameters: Floats
    amplitudes: Complexes  # each pole's at t = 0, and last the offset
    parts: Complexes  # (poles, blocks): each pole's part of the fit
    residual: Complexes
    jacobian: Complexes  # (parameters, blocks), less what the amplitudes can take up
    offset_share: float  # the share of an offset's energy that no change of the poles can mimic

    @property
    def squares(self) -> float:
        """Return the sum of the squared residuals."""
        return float(np.vdot(self.residual, self.residual).real)

    def _turned(self, values: Complexes) -> Complexes:
        """Return `values` with their real part along the fit, and the imaginary across it."""
        return values * np.exp(-1j * np.angle(self.parts.sum(axis=0)))

    @cached_property
    def amplitude_residual(self) -> Floats:
        """Return the residual along the fit's own direction, which phase noise leaves alone."""
        return self._turned(self.residual).real

    @cached_property
    def phase_noise(self) -> float:
        """Return the variance across the fit, in the slowest terms that φ has not taken up."""
        spectrum = fft.dct(self._turned(self.residual).imag, norm="ortho") ** 2
        return float(spectrum[len(self.parameters) :][:PHASE_NOISE_TERMS].mean())

    @cached_property
    def noise(self) -> float:
        """Return the variance of white noise that is as strong as the slow `amplitude_residual`.

        So the lock-in's filter counts in it, and so does any misfit.
        """
        return _slow_variance(self.amplitude_residual)

    @property
    def leaves_only_noise(self) -> bool:
        """Return whether nothing stands out of the residual's spectrum, as a term would."""
        if self.squares > 2 * len(self.residual) * SMOOTHEST_NOISE**2:
            return False  # So large a misfit may fill the whole of a short spectrum.
        powers = np.abs(fft.fft(self.residual)) ** 2
        # The filter may have cut the noise at higher frequencies.
        is_low = np.abs(fft.fftfreq(len(powers))) < LOW_FREQUENCY
        variance = np.median(powers[is_low]) / math.log(4)  # This is the median of χ² for 2 terms.
        return bool(powers.max() < penalty(2) * variance)

    def sd_of(self, weights: Floats) -> float:
        """Return the standard deviation of a weighted sum of the first few parameters."""
        inverse = varpro.inverse((self.jacobian @ self.jacobian.conj().T).real, 1e-14)
        influence = weights @ inverse[: len(weights)] @ self.jacobian
        turned = self._turned(influence)
        # The noise across the fit may be even, or in proportion to the signal. Both count.
        powers = np.abs(self.parts.sum(axis=0)) ** 2
        across = max(self.phase_noise - self.noise, 0) * (1 + powers / powers.mean())
        from_spectra = self.noise * np.sum(np.abs(turned) ** 2) + across @ turned.imag**2
        # This second estimate assumes nothing about where in the stretch the noise lies.
        pulls = (influence.conj() * self.residual).real
        from_local_noise = len(pulls) * _slow_variance(pulls)
        return math.sqrt(max(from_spectra, from_local_noise))


def fit_pair(blocks: Blocks) -> Poles:
    """Return the best pair, with as many terms in its phase as the blocks call for."""
    best = None
    for count in PHASE_TERMS:
        if best is not None and count * BLOCKS_PER_TERM > len(blocks.values):
            break
        t, no_part = blocks.t, np.zeros(len(blocks.t))
        phase_shapes = 1j * blocks.phase_shapes(count)[:, None].repeat(2, axis=1)
        shapes = np.concatenate([[[-0.5j * t, 0.5j * t]], phase_shapes])
        # A slow beat has false minima at unequal rates, so the rates are first held equal.
        equal = _best_fit(blocks, np.concatenate([[[-t, -t]], shapes]), _pair_starts(blocks, count))
        starts = [np.r_[equal.parameters[0], equal.parameters]]
        if best is not None:
            added = OWN_TERMS + count - len(best.parameters)
            starts.append(np.r_[best.parameters, np.zeros(added)])
        fit = _best_fit(blocks, np.concatenate([[[-t, no_part], [no_part, -t]], shapes]), starts)
        # The noise is taken as white here, since a term too many costs only a little precision.
        variance = fit.squares / (2 * len(t))
        if best is not None and best.squares - fit.squares < penalty(added) * variance:
            break
        best = fit
        if best.leaves_only_noise:
            break
    assert best is not None
    return best


def fit_single(blocks: Blocks, law: Sequence[int], start: Floats | None = None) -> Poles:
    """Return the best single pole, whose damping and pitch may depend on its amplitude.

    law: the powers of the amplitude in the decay rate, beside the viscous term.
    start: a decay rate and the terms of φ, to try as well. It also sets how many terms φ has.
    """
    phase_terms = PHASE_TERMS[0] if start is None else len(start) - 1
    starts = [np.r_[blocks.rough_rate, phase] for phase in _phase_starts(blocks, phase_terms)]
    if start is not None:
        starts.append(start)
    law_shapes = np.vstack([-blocks.integrals(law), 1j * blocks.integrals(GLIDES)])
    shapes = np.vstack([-blocks.t, 1j * blocks.phase_shapes(phase_terms), law_shapes])
    padded = [np.r_[values, np.zeros(len(law_shapes))] for values in starts]
    return _best_fit(blocks, shapes[:, None], padded)


def _best_fit(blocks: Blocks, shapes: Complexes, starts: list[Floats]) -> Poles:
    """Return the best of the fits from several starts.

    shapes: (parameters, poles, blocks). Summed with the parameters, they give the exponents.
    """

    def model(parameters: Floats, _: Indices) -> tuple[Complexes, varpro.Slopes]:
        exponents = np.tensordot(parameters, shapes, 1)
        exponents.real = exponents.real.clip(-LARGEST_EXPONENT, LARGEST_EXPONENT)
        poles = np.exp(exponents)
        offset = np.broadcast_to(blocks.offset_shape, poles[:, :1].shape)

        def slopes(amplitudes: Complexes) -> Complexes:
            parts = amplitudes[:, 0, :-1, None] * poles
            return (parts[:, None] * shapes).sum(axis=2, keepdims=True)

        return np.concatenate([poles, offset], axis=1), slopes

    data = np.tile(blocks.values, (len(starts), 1, 1))
    unbounded = np.full(len(shapes), np.inf)
    found = varpro.solve(model, data, np.array(starts), -unbounded, unbounded)
    best = int(np.nanargmin(found.chi2))
    amplitudes, basis = found.amplitudes[best, 0], found.basis[best]
    parts = amplitudes[:-1, None] * basis[:-1]
    slopes = (parts * shapes).sum(axis=1)
    jacobian = slopes - np.linalg.lstsq(basis.T, slopes.T)[0].T @ basis
    residual = found.residual[best, 0]
    offset_share = share_beyond(blocks.offset_shape, np.vstack([basis[:-1], slopes]))
    return Poles(found.parameters[best], amplitudes, parts, residual, jacobian, offset_share)


def share_beyond(shape: Complexes, others: Complexes) -> float:
    """Return the share of a shape's energy that no sum of the rows of `others` has."""
    others = others / (np.linalg.norm(others, axis=1, keepdims=True) + 1e-300)
    left = shape - np.linalg.lstsq(others.T, shape)[0] @ others
    return float(np.vdot(left, left).real / len(shape))


def _pair_starts(blocks: Blocks, phase_terms: int) -> list[Floats]:
    """Return starts for one rate, the split and the terms of φ. The beat gives the split."""
    rate = blocks.rough_rate
    powers = np.abs(blocks.values) ** 2
    trend = np.exp(-2 * rate * blocks.t)
    beat = powers - trend * (powers @ trend) / (trend @ trend)
    padding = 8
    split = math.tau * np.abs(fft.rfft(beat, padding * len(beat))).argmax() / padding
    starts = []
    for phase in _phase_starts(blocks, phase_terms):
        starts += [np.r_[rate, slow, phase] for slow in SLOW_SPLITS]
        # The measured phase follows the stronger pole, or lies midway if they are alike.
        for side in (-0.5, 0, 0.5):
            starts.append(np.r_[rate, split, phase[0] + side * split, phase[1:]])
    return starts


def _phase_starts(blocks: Blocks, count: int) -> list[Floats]:
    """Return two starts for the terms of φ: none at all, and those of the measured phase."""
    advances = blocks.values[1:] * blocks.values[:-1].conj()
    weights = np.sqrt(np.abs(advances))
    design = np.diff(blocks.phase_shapes(count)) * weights
    measured = np.linalg.lstsq(design.T, np.angle(advances) * weights)[0]
    return [np.zeros(count), measured.astype(float)]


def _slow_variance(scatter: Floats) -> float:
    """Return the `slow_variance` of a pair's residual, with any thermal motion in it."""
    plain = slow_variance(scatter, OWN_TERMS)
    means, length = block_means(scatter, LONG_BLOCKS)
    # The amplitudes and the offset take up slow terms too.
    thermal = length * slow_variance(means, 2 * OWN_TERMS)
    return thermal if thermal > THERMAL_EXCESS * plain else plain
