"""What a pair in X and Y means for the mode that is reported."""

import math
from dataclasses import replace

import numpy as np

from analysis.modes.envelope.pair import Pair
from analysis.modes.judge.build import IMPRECISE, Frequency, build_mode
from analysis.modes.judge.modes import MISFIT_MATTERS
from analysis.modes.law.measurement import Damping, Estimate, Measurement
from analysis.modes.result import Mode, Polarisation
from analysis.modes.significance import DEVIATIONS


def mode_of(pair: Pair, rate: float, frequency: float | None) -> Mode:
    """Return a resolved pair as mode number 1.

    rate: samples per second.
    frequency: the resonator's in Hz, which is taken to lie midway between the poles; or None.

    The envelope is the norm of the two poles, which does not beat. The decay rate is the mean of
    theirs, weighted by energy. If they differ, their spread is in its error, as for a string.
    """
    poles, blocks = pair.poles, pair.blocks
    duration_s = pair.span / rate
    centre_hz = math.nan if frequency is None else float(frequency)
    fitted = (np.abs(poles.parts) ** 2).sum(axis=0)
    measurement = Measurement(
        times_s=blocks.t * duration_s,
        energy=(np.sqrt(fitted) + poles.amplitude_residual) ** 2,
        noise=np.full(len(fitted), poles.noise),
        valid=np.ones(len(fitted), bool),
        unit=blocks.unit,
        centre_hz=centre_hz,
    )

    decay_rate, sd = (value * rate for value in pair.mean_rate)
    difference = abs(poles.parameters[1] - poles.parameters[0])
    flags = []
    if difference > DEVIATIONS * poles.sd_of(np.array([1.0, -1.0])):
        sd = math.hypot(sd, difference / duration_s * math.sqrt(pair.shares.prod()))
        flags = ["non_exponential"] if sd > MISFIT_MATTERS * decay_rate else []
    damping = Damping(
        amplitude=float(np.linalg.norm(poles.amplitudes[:2])),
        rate=Estimate(decay_rate, sd),
        fitted=fitted,
        misfit=0.0 if poles.leaves_only_noise else measurement.misfit_of(fitted),
        from_poles=True,
    )

    members = tuple(
        Polarisation(
            frequency_hz=centre_hz + float(pair.exponents[k].imag) * rate / math.tau,
            frequency_sd_hz=math.nan,
            decay_rate=float(poles.parameters[k]) / duration_s,
            decay_rate_sd=poles.sd_of(np.eye(2)[k]) / duration_s,
            amplitude=float(abs(pair.starts[k])),
        )
        for k in np.argsort(pair.exponents.imag)
    )
    split_hz = abs(float(poles.parameters[2])) / duration_s / math.tau
    split = Frequency(hz=Estimate(centre_hz, math.nan), split_hz=split_hz, polarisations=members)
    return build_mode(1, measurement, damping, split, flags=flags)


def allowing_for(pair: Pair, mode: Mode, rate: float) -> Mode:
    """Return a single pole's mode, with an error bar that reaches the rate of a possible pair.

    `rate` is in samples per second.
    """
    pair_rate = pair.mean_rate[0] * rate
    sd = math.hypot(mode.decay_rate_sd, pair_rate - mode.decay_rate)
    widened = replace(mode, decay_rate_sd=sd).flagged("hidden_beat")
    return widened.flagged("imprecise") if sd > IMPRECISE * pair_rate else widened
