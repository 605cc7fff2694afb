"""What a campaign shows of the damping. Each sentence is said only if the numbers bear it out."""

import numpy as np

from analysis.arrays import Floats
from analysis.physics import GasTest, PhysicsFit
from analysis.physics.decay import losses
from analysis.physics.decay.departures import UNIFORM
from analysis.physics.decay.laws import LIN, RAREFIED
from analysis.physics.regression import SIGNIFICANT
from analysis.physics.verdicts.common import percent
from analysis.physics.verdicts.damping import (
    LAW_WORDS,
    departure_words,
    gauge_zero_words,
    rounded_mbar,
    scatter_words,
)
from labapp.pipeline.amplitude import AmplitudeDependence
from labapp.report.numbers import (
    amplitude_unit,
    listed,
    quoted,
    with_error,
    with_total_error,
    with_unit,
)


def verdict(fit: PhysicsFit) -> list[str]:
    """Return the answer on the gas's law. If the law fails, the caveats have given it."""
    if fit.damping_failures:
        return []
    if fit.gas_test is None:
        return [_at_one_pressure(fit)]
    test, law = fit.gas_test.used, LAW_WORDS[fit.gas_test.used.law]
    scale = f"the gas damps {quoted(test.gas_scale)} times as much as"
    if not test.is_telling:
        return [f"These pressures hardly test the gas's law: {scale} {law} predicts."]
    if test.misfit is None:
        return [f"The decay rates are too few to test the law's shape, but {scale} {law} predicts."]
    size = f"{_capital(law)} describes the damping within {percent(test.misfit)}"
    return [f"{size}: {scale} it predicts.", _other_law(fit, fit.gas_test)]


def _at_one_pressure(fit: PhysicsFit) -> str:
    rates = fit.data.decay_rate
    ratios = rates / (rates - fit.damping[RAREFIED].residuals)
    return (
        "It takes two pressures to test the gas's law, since each mode's own loss is not known. "
        f"The damping is {_from_to(ratios)} times what the rarefied law gives for the gas alone."
    )


def _other_law(fit: PhysicsFit, gas_test: GasTest) -> str:
    other = gas_test.laws[LIN if gas_test.used.law == RAREFIED else RAREFIED]
    scale = with_total_error(other.gas_scale)
    if other.law == LIN:
        law = "Lin's law, in which the gas does not slip at the wire"
    else:
        law = "the rarefied law, in which the gas slips at the wire"
    if not gas_test.tells_the_laws_apart or other.misfit is None:
        return f"These data cannot tell it from {law}, and whose scale is {scale}."
    worse = f"{_capital(law)}, fits decisively worse"
    if gas_test.zero_to_hide_slip_pa is not None:
        return (
            f"{worse}, although every real gas does slip: "
            f"{gauge_zero_words(gas_test.zero_to_hide_slip_pa)} would hide that."
        )
    return f"{worse}: {_size_of_slip(fit)}."


def _size_of_slip(fit: PhysicsFit) -> str:
    pascals, n = fit.data.step_means(fit.data.pressure_pa).min(), np.unique(fit.data.mode)
    lin, rarefied = (fit.predict(pascals, n, law).gas_rate for law in (LIN, RAREFIED))
    share = float(np.median(1 - rarefied / lin))
    return f"slip takes {percent(share)} off the gas's damping at {rounded_mbar(pascals)}"


def details(fit: PhysicsFit) -> list[str]:
    """Return what follows the verdict: the misfit's shape, the viscosity and the other losses."""
    if fit.gas_test is None:
        return [] if fit.damping_failures else _smooth_law(fit, "the losses beside the gas's")
    test, departure = fit.gas_test.used, fit.gas_test.departure
    shape = departure_words(fit, test, departure) if departure else scatter_words(fit, test)
    found = [shape] if shape and shape not in fit.damping_failures else []
    if fit.damping_failures and not (departure and departure.shape == UNIFORM):
        return found  # What follows would rest on a law that does not hold.
    viscosity = with_total_error(test.viscosity, 1e6)
    own = 1e6 * fit.gas_test.gas_viscosity_pa_s
    if test.is_telling:
        found.append(
            f"The damping implies that the gas's viscosity is {viscosity} µPa·s. Its known value "
            f"is {own:.2f} µPa·s."
        )
    vacuum = np.array([one.value for one in test.vacuum_loss.values()])
    if len(vacuum) == 1:
        (loss,) = test.vacuum_loss.values()
        return [*found, f"The {loss.name} is {with_unit(loss)}."]
    in_vacuum = f"In vacuum the modes would decay at {_from_to(vacuum)} /s."
    return [*found, " ".join([in_vacuum, *_smooth_law(fit, "those losses")])]


def _smooth_law(fit: PhysicsFit, subject: str) -> list[str]:
    best = fit.best_damping
    parameters = [one for one in best.parameters if one.name != losses.SCALE]
    if not parameters:
        return [f"No smooth law describes {subject}."] if best.misses else []
    values = listed(f"the {one.name} is {with_unit(one)}" for one in parameters)
    sentences = [f'In the smooth law "{best.name}", {values}.']
    if fit.scatter.irregular_loss:
        sentences.append(
            f"Each mode departs from that by its own amount, {irregular_words(fit)}, which "
            "widens those errors."
        )
    return [" ".join(sentences)]


def irregular_words(fit: PhysicsFit) -> str:
    """Return the size of the modes' departures from a smooth law of loss."""
    where = " at the middle mode and more above it" if fit.scatter.irregular_power else ""
    return f"typically {fit.scatter.irregular_loss:.1g} /s{where}"


def amplitude_words(found: AmplitudeDependence, eigenvalues: int) -> str:
    """Return the sentences on a dependence on amplitude that a campaign of that size measured."""
    factor, unit = amplitude_unit(found.unit)
    where = f"at {factor * found.amplitude:.2g} {unit}"
    excess = f"{with_error(100 * found.excess, 100 * found.excess_sd)} %"
    if abs(found.excess) > SIGNIFICANT * found.excess_sd:
        size = f"The damping depends on the amplitude: {where} it is changed by {excess}."
    else:
        size = (
            f"No dependence of the damping on the amplitude shows: the change {where} is {excess}."
        )
    if found.extrapolated == eigenvalues:
        return f"{size} The rates are quoted at zero amplitude."
    return (
        f"{size} The rates are quoted at zero amplitude, but for "
        f"{eigenvalues - found.extrapolated} whose mode and pressure had only one amplitude."
    )


def _from_to(values: Floats) -> str:
    low, high = (f"{one:#.3g}".rstrip(".") for one in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"


def _capital(words: str) -> str:
    return words[0].upper() + words[1:]
