"""From the norm and the phase to each mode's eigenvalue, with its error bars and its flags."""

import math
from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.modes.bands import Bands, power
from analysis.modes.judge.build import Frequency, build_mode
from analysis.modes.judge.distortion import Distortion
from analysis.modes.judge.flags import GOOD_MISFIT
from analysis.modes.judge.misfit import rms_misfit
from analysis.modes.judge.pairs import Pairs
from analysis.modes.judge.traces import fitted_energies, traces
from analysis.modes.law.choice import exact_law
from analysis.modes.law.measurement import Damping, Estimate, Measurement
from analysis.modes.norm.rates import Decays
from analysis.modes.phase.describe import Phases
from analysis.modes.result import Mode, OtherPeak, Polarisation
from analysis.modes.significance import DEVIATIONS, is_misfit, penalty

CUT_OFF = math.log(0.1)  # A step down to under a tenth of the amplitude ends the ring-down.
# These flags describe how one exponential fails, so they do not hold for a law that fits.
MISFIT_FLAGS = frozenset({"step", "non_exponential", "cut_off"})
MISFIT_MATTERS = 0.05  # A misfit is flagged if it leaves the rate uncertain by this share of it.


@dataclass(frozen=True, eq=False)
class Rates:
    """Each band's decay, by the norm or by the poles."""

    amplitude: Floats
    rate: Floats
    sd: Floats
    from_poles: Mask
    fitted: Floats  # (bands, segments): the energy
    misfit: Floats  # the envelope's rms departure from that, as a share
    non_exponential: Mask  # the envelope is not one exponential, and that matters to the rate


def judge(
    numbers: list[int],
    raw: Bands,
    bands: Bands,
    decays: Decays,
    phases: Phases,
    efficiencies: Floats,
    removed: list[OtherPeak],
    distortion: Distortion,
) -> list[Mode]:
    """Return the modes that stand out of the noise. `raw` is `bands` with the `removed` tones."""
    pitch, poles = phases.pitch, phases.best
    pairs = Pairs(bands, decays, poles)
    rates = _rates(pairs, distortion)
    hertz, hertz_sd = _frequencies(pairs, phases)
    tests = _tests(pairs, rates, hertz_sd)
    had_a_line = [peak.removed_from or 0 for peak in removed if not peak.decay_rate]
    had_a_tone = [peak.removed_from or 0 for peak in removed if peak.decay_rate]
    tests["line_removed"] = np.isin(numbers, had_a_line)
    tests["tone_removed"] = np.isin(numbers, had_a_tone)
    tests["distortion"] = distortion.mostly
    shown = traces(raw, bands, decays, phases, rates.fitted, hertz)
    stands_out = poles.energy > penalty(2 * bands.channels + 2, len(bands.segments.t))
    glides = abs(pitch.glide) > DEVIATIONS * pitch.glide_sd
    drifts = abs(pitch.drift) > DEVIATIONS * pitch.drift_sd
    unwrapped = bands.unwrapped_phases

    def mode(k: int) -> Mode:
        """Return the mode in band `k`."""
        hz = float(hertz[k])
        frequency = Frequency(
            hz=Estimate(hz, float(hertz_sd[k])),
            split_hz=float(poles.split[k] / math.tau) if pairs.resolved[k] else None,
            polarisations=_polarisations(bands, phases, k) if pairs.resolved[k] else (),
            glide_hz=float(pitch.glide * hz) if glides else None,
            drift_hz_per_s=Estimate(pitch.drift * hz, pitch.drift_sd * hz) if drifts else None,
        )
        unit, centre_hz = float(bands.unit[k]), float(bands.centre_hz[k])
        measurement = Measurement.of_band(
            decays, k, bands.segments.t, unit, centre_hz, unwrapped[k]
        )
        damping, trace = _damping(rates, decays, k), shown[k]
        flags = {name for name, holds in tests.items() if holds[k]}
        if _may_obey_a_law(pairs, damping, k) and (law := exact_law(measurement, damping.misfit)):
            damping, flags = law, flags - MISFIT_FLAGS
            trace = replace(trace, fitted_envelope=unit * np.sqrt(law.fitted))
        return build_mode(
            numbers[k],
            measurement,
            damping,
            frequency,
            flags=flags,
            efficiency=float(efficiencies[k]),
            trace=trace,
        )

    is_a_mode = stands_out & ~distortion.wholly & ((rates.amplitude * bands.unit) ** 2 > 0)
    return [mode(k) for k in np.flatnonzero(is_a_mode).tolist()]


def _may_obey_a_law(pairs: Pairs, damping: Damping, k: int) -> bool:
    """Return whether the norm in band `k` misfits, with no cause likelier than a damping law.

    A law can follow the start of a slow beat. That shows in full along one direction, and a little
    where the motion turns between two channels whose gains differ.
    """
    if not damping.misfit or damping.from_poles or pairs.decays.ambient_suspected[k]:
        return False
    if pairs.planar[k]:
        return False
    bands = pairs.bands
    values = bands.values[k] * bands.weights[k]
    energies = np.linalg.eigvalsh(values @ values.conj().T)
    freedom = 2 * (bands.channels - 1) * int(bands.segments.kept.sum())
    turns = is_misfit(energies[:-1].sum(), freedom)
    return damping.misfit > GOOD_MISFIT or not turns


def _damping(rates: Rates, decays: Decays, k: int) -> Damping:
    """Return the decay in band `k`. One that the poles gave has the viscous term alone."""
    return Damping(
        amplitude=float(rates.amplitude[k]),
        rate=Estimate(float(rates.rate[k]), float(rates.sd[k])),
        fitted=rates.fitted[k],
        terms={} if rates.from_poles[k] else Damping.terms_of_band(decays, k),
        misfit=float(rates.misfit[k]),
        from_poles=bool(rates.from_poles[k]),
    )


def _rates(pairs: Pairs, distortion: Distortion) -> Rates:
    """Return the norm's decay rates, and the poles' wherever the norm cannot give one."""
    bands, decays, poles = pairs.bands, pairs.decays, pairs.poles
    from_poles = pairs.beats_in_one_direction | pairs.beats_in_skew_channels
    from_poles |= pairs.decays_unequally | pairs.too_faint
    from_poles &= bands.ends == len(bands.segments.t)  # The poles know nothing of an early end.
    pole_rate, spread = pairs.rate_and_spread
    pole_amplitude = np.sqrt(np.vecdot(power(poles.starts.sum(axis=1)), bands.noise))
    rate = np.where(from_poles, pole_rate, decays.rate)
    sd = np.where(from_poles, np.hypot(poles.rate_sd, spread), decays.rate_sd)
    # Along one direction, the start of a slow beat looks like decay, or like a dependence on
    # amplitude. The other modes may show how fast such a beat would be.
    slow_beat = np.hypot(
        np.minimum(pairs.hidden_split / 2, np.abs(rate)), ~from_poles * decays.excess_rate / 2
    )
    sd = np.hypot(sd, pairs.planar * slow_beat)
    # The distortion is a part of any misfit in proportion to the signal, and is then counted.
    sd = np.hypot(sd, distortion.rate_sd * ~decays.proportional)

    fitted = np.where(from_poles[:, None], fitted_energies(bands, poles), decays.fitted)
    misfit = rms_misfit(decays.measured, fitted, decays.noise, decays.valid)
    has_misfit = np.where(from_poles, (spread > 0) | ~poles.explained, decays.misfit)
    return Rates(
        amplitude=np.where(from_poles, pole_amplitude, decays.amplitude),
        rate=rate,
        sd=sd,
        from_poles=from_poles,
        fitted=fitted,
        misfit=misfit * (has_misfit | decays.ambient_certain),
        non_exponential=has_misfit & (sd > MISFIT_MATTERS * np.abs(rate)),
    )


def _frequencies(pairs: Pairs, phases: Phases) -> tuple[Floats, Floats]:
    """Return each band's frequency and its error bar, in Hz.

    It is midway between two resolved poles. Otherwise it is one pole's, which may be either of two.
    """
    omega = np.where(pairs.resolved, phases.best.omega, phases.single.omega)
    sd = np.where(pairs.resolved, phases.best.omega_sd, phases.single.omega_sd)
    # An ambient drive moves the phase as much as it moves the amplitude.
    sd = np.maximum(sd, pairs.decays.ambient_suspected * pairs.decays.rate_sd)
    sd = np.sqrt(sd**2 + phases.pitch_sd**2 + (pairs.hidden_split / 2) ** 2)
    return pairs.bands.centre_hz + omega / math.tau, sd / math.tau


def _tests(pairs: Pairs, rates: Rates, hertz_sd: Floats) -> dict[str, Mask]:
    """Return, for each flag, the bands that have it."""
    decays, segments = pairs.decays, pairs.bands.segments
    from_norm = ~rates.from_poles
    half_width_hz = np.abs(rates.rate) / math.tau
    return {
        "step": decays.stepped & from_norm,
        "ambient_drive": decays.ambient_certain & from_norm,
        "non_exponential": rates.non_exponential,
        "cut_off": decays.largest_step < CUT_OFF,
        # A misfit of the phase matters once the frequency is less certain than the peak is wide.
        "phase_misfit": ~pairs.poles.explained & (hertz_sd > half_width_hz),
        "short_lived": rates.rate * segments.step_s > 1,
    }


def _polarisations(bands: Bands, phases: Phases, k: int) -> tuple[Polarisation, ...]:
    """Return both eigenvalues of the resolved pair in band `k`, each with its own decay rate."""
    poles, members = phases.apart, []
    sizes = np.sqrt(power(poles.starts[k]) @ bands.noise[k]) * bands.unit[k]
    for (pole, rate_sd, omega_sd), size in zip(poles.members(k), sizes.tolist(), strict=True):
        member = Polarisation(
            frequency_hz=float(bands.centre_hz[k]) + pole.imag / math.tau,
            frequency_sd_hz=math.hypot(omega_sd, phases.pitch_sd[k]) / math.tau,
            decay_rate=-pole.real,
            decay_rate_sd=rate_sd,
            amplitude=size,
        )
        members.append(member)
    return tuple(members)
