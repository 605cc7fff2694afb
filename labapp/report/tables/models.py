"""The fitted models as tables of text, for the terminal, the report and the window."""

import math

from analysis.physics import GasTest, LawTest, ModelFit, Parameter, PhysicsFit, Uncertainty
from analysis.physics.decay.choice import is_determined
from analysis.physics.decay.losses import SCALE
from analysis.physics.implied import TENSION
from analysis.physics.regression import DECISIVE
from analysis.physics.uncertainty import SOURCES
from labapp.pipeline.physics import CampaignModels
from labapp.report.findings.damping import irregular_words
from labapp.report.numbers import ppm, quoted, with_errors
from labapp.report.tables.table import Table


def model_tables(models: CampaignModels) -> list[Table]:
    if not models.wire_is_credible:
        return []
    fit = models.fit
    tables = [_gas_laws(fit.gas_test), _vacuum_losses(fit.gas_test.used)] if fit.gas_test else []
    return [*tables, _parameters(models), _budget(fit), _damping_models(fit), _string_models(fit)]


def _gas_laws(gas_test: GasTest) -> Table:
    def row(test: LawTest) -> list[str]:
        viscosity = test.viscosity
        return [
            test.law + " (used)" * (test is gas_test.used),
            quoted(test.gas_scale),
            with_errors(1e6 * viscosity.value, 1e6 * viscosity.sd, 1e6 * viscosity.systematic_sd),
            "" if test.misfit is None else f"{100 * test.misfit:.2f} %",
        ]

    headings = ["law", "gas scale", "implied viscosity (µPa·s)", "misfit"]
    remark = (
        "Each law is fitted with a free vacuum loss for every mode. The gas scale is the gas's "
        "damping as measured, over that predicted. The gas's own viscosity is "
        f"{1e6 * gas_test.gas_viscosity_pa_s:.2f} µPa·s. The misfit is the residuals' rms, of "
        f"which the error bars alone would give {100 * gas_test.used.error_bar:.2f} %."
    )
    return Table("The laws of the gas", headings, list(map(row, gas_test.laws.values())), remark)


def _vacuum_losses(test: LawTest) -> Table:
    rows = [[str(n), quoted(loss)] for n, loss in test.vacuum_loss.items()]
    remark = "They all rest on the one gas scale, so their errors are correlated."
    return Table("Losses in vacuum", ["mode", "decay rate (1/s)"], rows, remark)


def _parameters(models: CampaignModels) -> Table:
    fit, damping = models.fit, models.fit.best_damping
    rows = [[_label(one, fit), quoted(one)] for one in fit.parameters]
    for row, one in zip(rows, fit.parameters, strict=True):
        if damping.misses and one in damping.parameters:
            row[1] += ", from a model that does not fit"
    remark = (
        f"Errors are one standard deviation. The ends are {fit.string.ends}, and the smooth law is "
        f'"{damping.name}". For comparison, the wire\'s nominal bending stiffness is '
        f"{models.wire.bending_stiffness:.3g} N m², and Zener's theory would give these modes in "
        f"steel a bending loss of {fit.zener_bending_loss:.2g}."
    )
    return Table("Parameters", ["", "value"], rows, remark)


def _budget(fit: PhysicsFit) -> Table:
    def cell(parameter: Parameter, source: str) -> str:
        share = abs(parameter.contributions.get(source, 0.0))
        return f"{share:#.2g}".replace("e-0", "e-").rstrip(".") if share else "–"

    known = [one for one in fit.parameters if one.sd < math.inf]
    sources = [name for name in SOURCES if any(one.contributions.get(name) for one in known)]
    rows = [[_label(one, fit), *(cell(one, source) for source in sources)] for one in known]
    remark = (
        f"These add in quadrature. The inputs are taken to be known to {inputs(fit.uncertainty)}; "
        "[uncertainty] in the rig file sets them. The ends may be anywhere from hinged to clamped."
    )
    return Table("What makes up the systematic errors", ["", *sources], rows, remark)


def inputs(sd: Uncertainty) -> str:
    return (
        f"{1e3 * sd.length_m:g} mm in length, {1e6 * sd.diameter_m:g} µm in diameter, "
        f"{sd.density_kg_m3:g} kg/m³ in density, {100 * sd.gauge:g} % in the gauge, "
        f"{sd.temperature_k:g} K in temperature and {100 * sd.slip:g} % in the slip"
    )


def _damping_models(fit: PhysicsFit) -> Table:
    def verdict(model: ModelFit) -> str:
        if model.name in fit.impossible:
            return "needs a negative loss"
        return _verdict(model, fit.best_damping)

    remark = (
        f"The one used is the simplest that is within {DECISIVE} of the lowest AIC, among those "
        "that are determined and need no negative loss. A scale is a last resort."
        + " Its gas is that of the law that is used."
        * bool(fit.gas_test)
    )
    if fit.decay_scatter:
        remark += f" Repeats scatter by {100 * fit.decay_scatter:.2g} % beyond their error bars."
    if fit.scatter.irregular_loss:
        remark += f" Each mode may depart from its law, by {irregular_words(fit)}."
    models = sorted(fit.damping.values(), key=lambda model: (not is_determined(model), model.aic))
    rows = [[*_scores(model, fit.best_damping), verdict(model)] for model in models]
    return Table("Smooth laws of the other losses", _score_headings("model"), rows, remark)


def _string_models(fit: PhysicsFit) -> Table:
    used, remark = fit.frequency[fit.string.ends], "An ideal string has no stiffness."
    if fit.frequency_scatter:
        remark += f" Shots scatter by {ppm(fit.frequency_scatter)} beyond their error bars."
    rows = [
        [*_scores(model, used), "used, " * (model is used) + f"within {ppm(fit.misfit_of(model))}"]
        for model in fit.frequency.values()
    ]
    return Table("Models of the frequencies", _score_headings("ends"), rows, remark)


def _score_headings(first: str) -> list[str]:
    return [first, "χ² / freedom", "AIC less that of the one used", ""]


def _scores(model: ModelFit, used: ModelFit) -> list[str]:
    chi2 = f"{model.chi2:.1f}" if model.chi2 < 1e4 else f"{model.chi2:.2e}"
    lead = model.aic - used.aic
    behind = f"{lead:+.1f}" if abs(lead) < 1e4 else f"{lead:+.1e}"
    return [model.name, f"{chi2} / {model.freedom}", behind if is_determined(model) else ""]


def _verdict(model: ModelFit, used: ModelFit) -> str:
    words = ["used"] if model is used else []
    if not is_determined(model):
        words.append("too few data to test it")
    elif model.misses:
        words.append("does not fit")
    return ", but ".join(words)


def _label(parameter: Parameter, fit: PhysicsFit) -> str:
    """The names in the JSON are fixed, but these can suit the campaign."""
    name = parameter.name
    if name == TENSION and not fit.data.pressure_varies:
        name = "tension at the start"
    elif name == SCALE:
        name = "scale of the gas's damping, in the smooth law"
    return f"{name} ({parameter.unit})" if parameter.unit else name
