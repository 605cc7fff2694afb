"""A mode as the least-squares pole that the search found, or as a pair of them."""

import math

import numpy as np

from analysis.modes.bands import power
from analysis.modes.judge.build import Frequency
from analysis.modes.law.measurement import Damping, Estimate, Measurement
from analysis.modes.resonator.cluster import Measured
from analysis.modes.resonator.description import Description, Settings
from analysis.modes.resonator.follow import Followed
from analysis.modes.result import Polarisation


def by_poles(
    fitted_poles: list[Measured], followed: Followed, measurement: Measurement, settings: Settings
) -> Description:
    """Return a mode's description by one pole or two.

    A pair's rate is the mean by energy, and its error bar allows for the two rates to differ.
    """
    poles = [one.pole for one in fitted_poles]
    members = [_in_physical_units(one, settings) for one in fitted_poles]
    energies = np.array([pole.energy(followed.departure.size) for pole in poles]) + 1e-300
    shares = energies / energies.sum()
    rates = np.array([member.decay_rate for member in members])
    sds = np.array([member.decay_rate_sd for member in members])
    rate = float(shares @ rates)
    variance = np.sum((shares * sds) ** 2) + shares @ (rates - rate) ** 2

    fitted = settings.scale * followed.in_band(poles)
    fitted_energy = power(fitted).sum(axis=0) / measurement.unit**2
    at_start = np.linalg.norm(np.sum([pole.amplitudes for pole in poles], axis=0))
    damping = Damping(
        amplitude=float(at_start) * settings.scale / measurement.unit,
        rate=Estimate(rate, math.sqrt(variance)),
        fitted=fitted_energy,
        misfit=0.0 if followed.follows(poles) else measurement.misfit_of(fitted_energy),
        from_poles=True,
    )
    frequency = _frequency(members)
    return Description(
        measurement=measurement,
        damping=damping,
        frequency=frequency,
        fitted=fitted,
        pitch_hz=np.full(len(fitted_energy), frequency.hz.value),
        poles=len(poles),
    )


def _in_physical_units(one: Measured, settings: Settings) -> Polarisation:
    """Return a pole in hertz, in 1/s and in the samples' unit."""
    hz_per_angle = settings.rate / math.tau
    return Polarisation(
        frequency_hz=one.pole.angle * hz_per_angle,
        frequency_sd_hz=one.angle_sd * hz_per_angle,
        decay_rate=one.pole.decay * settings.rate,
        decay_rate_sd=one.decay_sd * settings.rate,
        amplitude=one.pole.amplitude * settings.scale,
    )


def _frequency(members: list[Polarisation]) -> Frequency:
    """Return the frequency of one pole, or that midway between a pair."""
    if len(members) == 1:
        return Frequency(hz=Estimate(members[0].frequency_hz, members[0].frequency_sd_hz))
    lower, upper = sorted(members, key=lambda member: member.frequency_hz)
    middle_hz = (lower.frequency_hz + upper.frequency_hz) / 2
    return Frequency(
        hz=Estimate(middle_hz, math.hypot(lower.frequency_sd_hz, upper.frequency_sd_hz) / 2),
        split_hz=upper.frequency_hz - lower.frequency_hz,
        polarisations=(lower, upper),
    )
