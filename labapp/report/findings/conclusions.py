"""What a campaign shows, in a few sentences. Each is said only if the numbers bear it out."""

import math

import numpy as np

from analysis.physics import Parameter, PhysicsFit, gases
from analysis.physics.fitted import DRIFT
from analysis.physics.implied import CREEP, SQUEEZE, STIFFNESS, TENSION
from analysis.physics.regression import SIGNIFICANT
from analysis.physics.verdicts.frequencies import misfit_shape
from labapp.pipeline.physics import CampaignModels
from labapp.report.findings import damping
from labapp.report.numbers import listed, ppm, with_error, with_unit
from labapp.units import counted, format_pressure


def findings(models: CampaignModels) -> list[str]:
    """Return them all, the verdicts first. They are to be read after the caveats."""
    return verdicts(models) + details(models)


def verdicts(models: CampaignModels) -> list[str]:
    """Return at most three sentences, on how well the models describe the campaign."""
    if not models.wire_is_credible:
        return [*_series(models.fit), _quality(models)]
    return damping.verdict(models.fit) + _frequency_verdict(models.fit)


def details(models: CampaignModels) -> list[str]:
    """Return the findings that follow the verdicts."""
    fit, found = models.fit, [_scope(models)]
    if models.amplitude:
        found.append(damping.amplitude_words(models.amplitude, len(models.points)))
    if not models.wire_is_credible:
        return found
    found += [*damping.details(fit), _quality(models), *_tension(fit), *_slips(models)]
    if not fit.frequency_failures and (shape := misfit_shape(fit)):
        found.append(f"The frequencies' misfit is small, but beyond their error bars. {shape}")
    return found


def gas_words(fit: PhysicsFit) -> str:
    name = gases.gas_words(fit.data.gas)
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
        text += " Each error below is one deviation, statistical and systematic together."
    return text


def _frequency_verdict(fit: PhysicsFit) -> list[str]:
    if fit.frequency_failures or fit.string.model.freedom < 1:
        return []
    string = "A stiff string" if fit.data.mode_index.any() else "The fitted tension"
    text = f"{string} describes the frequencies within {ppm(fit.frequency_misfit)}"
    if not fit.tension_slips:
        return [f"{text}."]
    shares = listed(_share_of_tension(fit, slip) for slip in fit.tension_slips.values())
    return [f"{text}, but the tension slipped by {shares} during the campaign."]


def _share_of_tension(fit: PhysicsFit, slip: Parameter) -> str:
    return f"{100 * slip.value / fit.parameters[0].value:+.1f} %"


def _slips(models: CampaignModels) -> list[str]:
    fit = models.fit
    return [
        f"The tension slipped by {with_unit(slip)}, or {_share_of_tension(fit, slip)}, just before "
        f"{models.point_at(hour).file}, {60 * hour:.0f} min into the campaign. That is fitted as a "
        "step, and is no part of the creep."
        for hour, slip in fit.tension_slips.items()
    ]


def _quality(models: CampaignModels) -> str:
    qualities = [point.mode.q for point in models.points]
    low, high = (f"{float(f'{q:.3g}'):,.0f}" for q in (min(qualities), max(qualities)))
    text = f"Q is {low}." if low == high else f"Q runs from {low} to {high}."
    fit = models.fit
    if not models.wire_is_credible or fit.damping_failures or fit.gas_test is None:
        return text
    pascals, n = min(point.level_pa for point in models.points), fit.data.mode.min()
    predicted = fit.predict(pascals, n, fit.main_damping.name)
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
    sentences = [f"The tension{when}{where} is {with_unit(fitted[TENSION])}."]
    if creep := fitted.get(CREEP):
        verdict = "It creeps by" if _shows(creep) else "No creep shows:"
        sentences.append(f"{verdict} {with_unit(creep)}.")
    if squeeze := fitted.get(SQUEEZE):
        if fit.damping_failures:
            verdict = "Its dependence on pressure rests on a model of the gas that is in doubt:"
        elif not _shows(squeeze):
            verdict = "No effect of pressure on it shows:"
        elif creep:
            verdict = "Pressure changes it by"
        else:
            verdict = "Pressure, or else a creep that could not be fitted, changes it by"
        sentences.append(f"{verdict} {with_unit(squeeze)}.")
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
