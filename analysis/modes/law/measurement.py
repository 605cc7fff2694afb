"""One mode's envelope as it was measured, and the decay that was fitted to it."""

from dataclasses import dataclass, field

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.modes.judge.misfit import rms_misfit
from analysis.modes.norm.rates import Decays

# These are the powers of the amplitude in the local decay rate, d/A + γ + qA + βA².
DRY, VISCOUS, QUADRATIC, CUBIC = -1, 0, 1, 2


@dataclass(frozen=True, eq=False, kw_only=True)
class Measurement:
    """This is a mode's envelope. Every array has one value for each segment of the record."""

    times_s: Floats
    energy: Floats  # the squared amplitude, less the noise's power
    noise: Floats  # the variance that noise gives to the amplitude
    valid: Mask  # False for the segments that are spoilt, or are no part of the free decay
    unit: float  # what an amplitude of 1 stands for, in the samples' unit
    centre_hz: float  # NaN for an envelope whose frequency is not known
    phase: Floats | None = None  # unwrapped, in radians ahead of a tone at `centre_hz`

    @classmethod
    def of_band(
        cls,
        decays: Decays,
        row: int,
        times_s: Floats,
        unit: float,
        centre_hz: float,
        phase: Floats | None = None,
    ) -> "Measurement":
        """Return the envelope to which the `norm` stage fitted that row of `decays`."""
        return cls(
            times_s=times_s,
            energy=decays.measured[row],
            noise=np.broadcast_to(decays.noise[row], times_s.shape),
            valid=decays.valid[row],
            unit=unit,
            centre_hz=centre_hz,
            phase=phase,
        )

    @property
    def step_s(self) -> float:
        """Return the time from one segment to the next."""
        return float(self.times_s[1] - self.times_s[0])

    @property
    def amplitude(self) -> Floats:
        """Return the measured amplitude, which is 0 where noise has made the energy negative."""
        return np.sqrt(np.maximum(self.energy, 0))

    def chi2_of(self, fitted: Floats) -> float:
        """Return the χ² of the `fitted` energy over the valid segments, against the noise alone."""
        return float(((self.amplitude - np.sqrt(fitted)) ** 2 / self.noise) @ self.valid)

    def misfit_of(self, fitted: Floats) -> float:
        """Return the rms departure from the `fitted` energy, beyond the noise's, as a share."""
        return float(rms_misfit(self.energy, fitted, self.noise, self.valid))


@dataclass(frozen=True)
class Estimate:
    """This is a fitted value with its standard deviation."""

    value: float
    sd: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Damping:
    """This is the decay that was fitted to a `Measurement`, with amplitudes in its unit.

    The amplitude A obeys dA/dt = −(d + γA + qA² + βA³). Each term beside the viscous one is kept
    under the power of A that it adds to the local decay rate: −1 for d, 1 for q and 2 for β.
    """

    amplitude: float  # at time 0
    rate: Estimate  # γ, in 1/s
    fitted: Floats  # the energy in each segment
    terms: dict[int, Estimate] = field(default_factory=dict)
    misfit: float = 0.0  # the envelope's rms departure from the fit, as a share; 0 if it is noise
    from_poles: bool = False

    @classmethod
    def of_band(cls, decays: Decays, row: int) -> "Damping":
        """Return the decay that the `norm` stage fitted in that row of `decays`."""
        misfit = 0.0
        if decays.misfit[row] or decays.ambient_certain[row]:
            measured, fitted = decays.measured[row], decays.fitted[row]
            misfit = float(rms_misfit(measured, fitted, decays.noise[row], decays.valid[row]))
        return cls(
            amplitude=float(decays.amplitude[row]),
            rate=Estimate(float(decays.rate[row]), float(decays.rate_sd[row])),
            fitted=decays.fitted[row],
            terms=cls.terms_of_band(decays, row),
            misfit=misfit,
        )

    @staticmethod
    def terms_of_band(decays: Decays, row: int) -> dict[int, Estimate]:
        """Return the cubic term that the `norm` stage found in that row, or no term."""
        if decays.excess_rate[row] <= 0:
            return {}
        energy = float(decays.amplitude[row]) ** 2
        excess, excess_sd = float(decays.excess_rate[row]), float(decays.excess_rate_sd[row])
        return {CUBIC: Estimate(excess / energy, excess_sd / energy)}

    def shares(self, valid: Mask) -> dict[int, float]:
        """Return what each term adds to the decay rate in 1/s, on average over the decay.

        The average is over the `valid` segments, weighted by the amplitude. The viscous term is
        under the power 0.
        """
        amplitudes = np.sqrt(self.fitted[valid])
        shares = {VISCOUS: self.rate.value}
        for exponent, term in self.terms.items():
            shares[exponent] = term.value * np.sum(amplitudes ** (exponent + 1)) / amplitudes.sum()
        return shares
