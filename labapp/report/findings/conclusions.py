"""What a campaign shows, in a few sentences. Each is said only if the numbers bear it out."""

import math

import numpy as np
import scipy

from analysis.physics import Parameter, PhysicsFit
from analysis.physics.decay import laws, losses
from analysis.physics.fitted import DRIFT
from analysis.physics.gases import THESIS_AIR
from analysis.physics.implied import CREEP, SQUEEZE, STIFFNESS, TENSION
from analysis.physics.regression import DECISIVE, SIGNIFICANT
from labapp.pipeline.physics import CampaignModels
from labapp.report.numbers import listed, with_error
from labapp.report.tables.models import quoted
from labapp.units import counted, format_pressure

LOOSE = 1e-3  # the chance of so large a χ², if the model and the error bars were both right
SEVERAL_POINTS = 3  # beyond the parameters. With fewer, any model would seem to fit


def findings(models: CampaignModels) -> list[str]:
    """To be read after the caveats."""
    if not models.wire_is_credible:
        return [_scope(models), *_series(models.fit), _quality(models)]
    return [_scope(models), *_damping(models.fit), _quality(models), *_tension(models.fit)]


def gas_words(fit: PhysicsFit) -> str:
    name = (fit.data.gas or THESIS_AIR).replace("co2", "CO₂")
    kelvins = np.round(fit.data.surroundings.temperature_k, 2)
    low, high = np.min(kelvins), np.max(kelvins)
    return f"{name} at {low:g} K" if low == high else f"{name} at {low:g} to {high:g} K"


def _scope(models: CampaignModels) -> str:
    levels = sorted({point.level_pa for point in models.points})
    where = format_pressure(levels[0])
    if len(levels) > 1:
        where = f"{len(levels)} pressures from {where} to {format_pressure(levels[-1])}"
    modes = counted(len({point.mode.mode for point in models.points}), "mode")
    gas = f", in {gas_words(models.fit)}" if models.wire_is_credible else ""
    eigenvalues = counted(len(models.points), "reliable eigenvalue")
    text = f"The models are fitted to {eigenvalues} of {modes} at {where}{gas}."
    if left_out := models.flagged + len(models.strays):
        text += f" Another {left_out} did not enter, being flagged or far from the rest."
    if models.wire_is_credible:
        text += " Each value below has its statistical error, and then its systematic one."
    return text


def _damping(fit: PhysicsFit) -> list[str]:
    best = fit.best_damping
    if fit.damping_failures:
        return []
    if best.freedom < SEVERAL_POINTS:
        return [f'The decay rates are too few to put "{best.name}" to much of a test.']
    loosely = " only loosely" if best.chi2 > scipy.special.chdtri(best.freedom, LOOSE) else ""
    text = (
        f'The decay rates fit "{best.name}"{loosely}, with χ² = {best.chi2:.1f} for {best.freedom}'
    )
    found = [f"{text} degrees of freedom. {_slip(fit)}"]
    if best.parameters:
        values = listed(f"the {one.name} is {_with_unit(one)}" for one in best.parameters)
        found.append(f"Beside the gas's damping, {values}.")
    return found


def _slip(fit: PhysicsFit) -> str:
    lowest = {
        law: min(one.aic for name, one in fit.damping.items() if losses.MODELS[name].law == law)
        for law in laws.SLIPS
    }
    lead = lowest[laws.LIN] - lowest[laws.RAREFIED]
    if abs(lead) <= DECISIVE:
        return "They cannot tell whether the gas slips at the wire."
    if lead > 0:
        return f"The gas slips: every model without slip is {lead:.0f} or more behind in AIC."
    return f"They show no slip: every model with it is {-lead:.0f} or more behind in AIC."


def _quality(models: CampaignModels) -> str:
    qualities = [point.mode.q for point in models.points]
    low, high = (f"{float(f'{q:.3g}'):,.0f}" for q in (min(qualities), max(qualities)))
    text = f"Q is {low}." if low == high else f"Q runs from {low} to {high}."
    fit = models.fit
    if not models.wire_is_credible or fit.damping_failures or not fit.data.pressure_varies:
        return text
    pascals, n = min(point.level_pa for point in models.points), fit.data.mode.min()
    predicted = fit.predict(pascals, n)
    share = float(predicted.gas_rate[0] / predicted.decay_rate[0])
    return (
        f"{text} At {format_pressure(pascals)} the gas gives {share:.0%} of mode {n:g}'s damping."
    )


def _tension(fit: PhysicsFit) -> list[str]:
    if not fit.has_one_tension:
        return []
    fitted = {one.name: one for one in fit.drift[DRIFT].parameters if one.sd < math.inf}
    when = " at the start" if CREEP in fitted else ""
    where = ", in vacuum," if SQUEEZE in fitted else ""
    sentences = [f"The tension{when}{where} is {_with_unit(fitted[TENSION])}."]
    if creep := fitted.get(CREEP):
        verdict = "It creeps by" if _shows(creep) else "No creep shows:"
        sentences.append(f"{verdict} {_with_unit(creep)}.")
    if squeeze := fitted.get(SQUEEZE):
        if fit.damping_failures:
            verdict = "Its dependence on pressure rests on a model of the gas that is in doubt:"
        elif not _shows(squeeze):
            verdict = "No effect of pressure on it shows:"
        elif creep:
            verdict = "Pressure changes it by"
        else:
            verdict = "Pressure, or else a creep that could not be fitted, changes it by"
        sentences.append(f"{verdict} {_with_unit(squeeze)}.")
    return [" ".join(sentences)]


def _series(fit: PhysicsFit) -> list[str]:
    """What the frequencies show of any wire."""
    stiffness = fit.drift[DRIFT].parameter(STIFFNESS)
    if stiffness is None or fit.string.model.freedom < 1:
        return []
    per_stiffness = (math.pi / fit.wire.length_m) ** 2 / fit.wire.tension_n
    inharmonicity = with_error(per_stiffness * stiffness.value, per_stiffness * stiffness.sd)
    fundamental_hz = fit.predict(np.median(fit.data.pressure_pa), 1).frequency_hz[0]
    return [
        f"The nearest stiff string has a fundamental of {fundamental_hz:.2f} Hz and an "
        f"inharmonicity of {inharmonicity}."
    ]


def _shows(parameter: Parameter) -> bool:
    return abs(parameter.value) > SIGNIFICANT * parameter.total_sd


def _with_unit(parameter: Parameter) -> str:
    return f"{quoted(parameter)} {parameter.unit.replace('1/s', '/s')}".strip()
