"""What the decay rates show of the gas's law, and what they cannot tell, in sentences."""

import numpy as np
import scipy

from analysis.physics.damping import transition_caveat
from analysis.physics.decay import departures, losses
from analysis.physics.decay.choice import good_models, is_determined, shows_losses
from analysis.physics.decay.departures import Departure, Fault
from analysis.physics.decay.gas_test import LawTest
from analysis.physics.decay.laws import LIN, RAREFIED
from analysis.physics.fitted import FittedModels
from analysis.physics.gases import gas_words
from analysis.physics.regression import group_means
from analysis.physics.uncertainty import AMPLITUDE
from analysis.physics.verdicts.common import inseparable, percent, strained_inputs, to_digits

LAW_WORDS = {LIN: "Lin's law", RAREFIED: "the rarefied law"}
# A smaller departure is described, but is no failure: the law's inputs are known no better.
LARGE_DEPARTURE = 0.01
LARGE_SCATTER = 0.05  # Plucks of one real string agree to about this share, so more is a fault.
NEGLIGIBLE = 0.1  # One end of a trend is as predicted if it is off by this share of the other.
FAR_BELOW = 4  # errors. Noise alone puts one mode of thirty this low in one campaign of 1,000.


def failures(fit: FittedModels) -> list[str]:
    if not shows_losses(fit.damping):
        return ["There are too few decay rates to fit the wire's own losses, or to test a model."]
    if fit.gas_test is None:
        return _below_the_gas(fit)
    test, departure = fit.gas_test.used, fit.gas_test.departure
    if departure and departure.size > LARGE_DEPARTURE:
        return [departure_words(fit, test, departure)]
    scatter = scatter_words(fit, test) if test.excess_misfit > LARGE_SCATTER else ""
    return ([scatter] if scatter else []) + _negative_losses(fit, test)


def departure_words(fit: FittedModels, test: LawTest, departure: Departure) -> str:
    """Return the departure's size and shape, and then the faults that would give it."""
    law = f"{LAW_WORDS[test.law]} predicts for {gas_words(fit.data.gas)}"
    if departure.shape == departures.UNIFORM:
        scale, where = test.gas_scale, "at every pressure and in every mode alike"
        if test.scatter.pressures and test.excess_misfit > LARGE_DEPARTURE:
            where = "on average over the pressures"
        shape = (
            f"The gas's damping is {100 * abs(scale.value - 1):.1f} ± {100 * scale.total_sd:.1f} % "
            f"{'more' if scale.value > 1 else 'less'} than {law}, {where}."
        )
    else:
        if departure.shape == departures.WITH_PRESSURE:
            steps_pa = fit.data.step_means(fit.data.pressure_pa)
            ends = [f"at {rounded_mbar(one)}" for one in (steps_pa.min(), steps_pa.max())]
        else:
            ends = [f"in mode {n:g}" for n in (fit.data.mode.min(), fit.data.mode.max())]
        shape = (
            f"The gas's damping departs from what {law}, with a trend in {departure.shape}: it is "
            f"{_against_prediction(departure.lowest, departure)} {ends[0]}, and "
            f"{_against_prediction(departure.highest, departure)} {ends[1]}."
        )
    if not departure.faults:
        return f"{shape} No other gas, and no mistake in the gauge or the wire, would give that."
    first, *others = (_fault_words(fit, fault) for fault in departure.faults)
    also = f", and so would {', or '.join(others)}" if others else ""
    return f"{shape} {first[0].upper()}{first[1:]} would give just that{also}."


def _against_prediction(ratio: float, departure: Departure) -> str:
    if abs(ratio - 1) < NEGLIGIBLE * departure.size:
        return "as predicted"
    return f"{percent(ratio - 1)} {'more' if ratio > 1 else 'less'}"


def rounded_mbar(pascals: float) -> str:
    """Return the pressure in mbar, to three digits."""
    return f"{to_digits(pascals / 100, 3)} mbar"


def gauge_zero_words(zero_pa: float) -> str:
    """Return the words for a gauge whose reading is off by so much."""
    mbar = to_digits(abs(zero_pa) / 100, 2)
    return f"an offset of the gauge that makes it read {mbar} mbar too {_high_or_low(zero_pa)}"


def _high_or_low(excess: float) -> str:
    return "high" if excess > 0 else "low"


def _fault_words(fit: FittedModels, fault: Fault) -> str:
    wire = fit.stated_wire
    if fault.value is None:
        return f"{gas_words(fault.name)} in place of {gas_words(fit.data.gas)}"
    if fault.name == departures.GAUGE_ZERO:
        return gauge_zero_words(fault.value)
    if fault.name == departures.GAUGE_FACTOR:
        return f"a gauge that reads {percent(fault.value - 1)} too {_high_or_low(fault.value - 1)}"
    if fault.name == departures.DIAMETER:
        return f"a wire {1e6 * fault.value:.0f} µm across in place of {1e6 * wire.diameter_m:.0f}"
    density = round(fault.value, -1)
    return f"a wire of density {density:.0f} kg/m³ in place of {wire.density_kg_m3:.0f}"


def scatter_words(fit: FittedModels, test: LawTest) -> str:
    """Return a sentence on the rates' scatter beyond their error bars, or nothing if none shows."""
    data, model = fit.data, test.model
    chi2 = np.sum((model.residuals / data.decay_rate_sd) ** 2)
    if not model.freedom or chi2 < scipy.special.chdtri(model.freedom, departures.FALSE_ALARM):
        return ""
    size = (
        f"The decay rates scatter about {LAW_WORDS[test.law]} by {percent(test.excess_misfit)} "
        "beyond their error bars"
    )
    if not test.scatter.pressures:
        return f"{size}, with no trend in pressure or mode. That widens the errors."
    weights = (data.decay_rate / model.sd) ** 2
    off = group_means(model.residuals / data.decay_rate, data.step_index, weights)
    k = int(np.abs(off).argmax())
    return (
        f"{size}, and those of one pressure are off together, with no clear trend. That widens the "
        f"errors. The farthest, at {rounded_mbar(data.step_means(data.pressure_pa)[k])}, are "
        f"{percent(off[k])} too {_high_or_low(off[k])}."
    )


def _negative_losses(fit: FittedModels, test: LawTest) -> list[str]:
    data = fit.data
    gaining = [
        n
        for n, loss in test.vacuum_loss.items()
        if loss.value < -FAR_BELOW * loss.total_sd
        and loss.value < -losses.LARGE_GAIN * data.decay_rate[data.mode == n].min()
    ]
    if not gaining:
        return []
    return [
        f"The damping follows {LAW_WORDS[test.law]} only through a negative loss in vacuum, which "
        f"is impossible. That holds for {_modes(gaining)}."
    ]


def _below_the_gas(fit: FittedModels) -> list[str]:
    """At one pressure the law is only a floor, since the string's own loss is not known."""
    data, gas_alone = fit.data, fit.damping[RAREFIED]
    least = np.maximum(FAR_BELOW * gas_alone.sd, losses.LARGE_GAIN * data.decay_rate)
    below = np.unique(data.mode[gas_alone.residuals < -least]).astype(int).tolist()
    if not below:
        return []
    return [
        f"The damping of {_modes(below)} is less than {gas_words(data.gas)} alone would give. A "
        "lighter gas, a gauge that reads high, or a thicker or denser wire would each do that, and "
        "one pressure cannot tell them apart."
    ]


def _modes(numbers: list[int]) -> str:
    return f"mode{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"


def remarks(fit: FittedModels) -> list[str]:
    best = fit.best_damping
    law = losses.MODELS[best.name].law
    found = strained_inputs(fit.main_damping) + _amplitude(fit) + _rivals(fit)
    if law == RAREFIED:
        found += transition_caveat(fit.wire, fit.data.surroundings)
    if best.parameter(losses.INTERNAL):
        found.append(
            "One mode cannot separate the support loss from the friction, so they are one."
        )
    found += inseparable(best)
    if best.parameters and fit.gas_test is None:
        found.append(
            "At one pressure, an error in the gas's damping passes for a loss of the wire."
        )
        if is_determined(richest := fit.damping[losses.richest(law)]):
            found += inseparable(richest)
    return found


def _amplitude(fit: FittedModels) -> list[str]:
    data, pull = fit.data, fit.main_damping.pulls.get(AMPLITUDE)
    if data.hidden_excess is None or pull is None:
        return []
    hidden = data.hidden_excess > 0
    share = pull * np.median((data.hidden_excess / data.decay_rate)[hidden])
    return [
        f"The damping grows with the amplitude, but {np.sum(hidden)} of {len(hidden)} ring-downs "
        f"could not show that. The fit finds those {100 * share:+.2g} % off for that reason, and "
        "takes that out."
    ]


def _rivals(fit: FittedModels) -> list[str]:
    """The errors of a model's parameters do not count the chance that it is the wrong model."""
    best = fit.best_damping
    moves = [
        (abs(other.value - own.value) / own.total_sd, own.name, rival.name)
        for rival in good_models(fit.damping, fit.impossible)
        for own in best.parameters
        if rival.aic < best.aic and (other := rival.parameter(own.name))
    ]
    errors, parameter, rival = max(moves, default=(0.0, "", ""))
    if errors < 1 or best.misses:
        return []
    return [
        f'"{rival}" fits as well, and would move the {parameter} by {errors:.1f} of its errors.'
    ]
