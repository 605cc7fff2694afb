"""Results as plain data, for JSON. Scripts rely on these keys: add to them, never change them."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from analysis import CrossCheck, Mode
from analysis.physics import LawTest, ModelFit, Parameter
from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.physics import CampaignModels
from labapp.pipeline.run_fit import RunFit
from labapp.report.findings.conclusions import findings, verdicts
from labapp.report.findings.one_run import left_out_spans
from labapp.report.tables.refits import refit_document

Document = dict[str, Any]


def mode_document(mode: Mode) -> Document:
    return {
        "mode": mode.mode,
        "frequency_hz": mode.frequency_hz,
        "frequency_sd_hz": mode.frequency_sd_hz,
        "decay_rate": mode.decay_rate,
        "decay_rate_sd": mode.decay_rate_sd,
        "q": mode.q,
        "damping_ratio": mode.damping_ratio,
        "lifetime_s": mode.lifetime_s,
        "amplitude": mode.amplitude,
        "split_hz": mode.split_hz,
        "polarisations": [dict(vars(member)) for member in mode.polarisations],
        "glide_hz": mode.glide_hz,
        "drift_hz_per_s": mode.drift_hz_per_s,
        "drift_sd_hz_per_s": mode.drift_sd_hz_per_s,
        "decay_from": mode.decay_from,
        "decay_rate_bound": mode.decay_rate_bound,
        "nonlinear_damping": mode.nonlinear_damping,
        "nonlinear_damping_sd": mode.nonlinear_damping_sd,
        "main_damping": mode.main_damping,
        "dry_friction": mode.dry_friction,
        "dry_friction_sd": mode.dry_friction_sd,
        "quadratic_damping": mode.quadratic_damping,
        "quadratic_damping_sd": mode.quadratic_damping_sd,
        "backbone": [dict(vars(point)) for point in mode.backbone],
        "efficiency": mode.efficiency,
        "reliable": mode.reliable,
        "misfit": mode.misfit,
        "verdict": mode.verdict,
        "advice": mode.advice,
        "flags": list(mode.flags),
    }


def fit_document(result: RunFit, checks: Sequence[CrossCheck] = ()) -> Document:
    fit, modes = result.fit, [mode_document(mode) for mode in result.fit.modes]
    for mode, check in zip(modes, checks, strict=False):
        mode["cross_check"] = asdict(check)
    each: Document = {}
    if result.ring_downs:
        each["ring_downs"] = [_ring_down_document(one) for one in result.ring_downs]
        for mode in modes:
            mode["averaged"] = len(result.averaged(mode["mode"]))
    return {
        "rate_hz": fit.rate_hz,
        "channels": list(result.channels),
        "fundamental_hz": fit.fundamental_hz,
        "inharmonicity": fit.inharmonicity,
        "series": result.info.series if result.info.envelope is None else "none",
        "envelope": result.info.envelope,
        "modes": modes,
        "missing": [dict(vars(missing)) for missing in fit.missing],
        "other_peaks": [dict(vars(peak)) for peak in fit.other_peaks],
        "left_out": [
            {"start_s": start_s, "stop_s": stop_s, "cause": stretch.cause}
            for (start_s, stop_s), stretch in zip(left_out_spans(result), fit.left_out, strict=True)
        ],
        "start_s": result.start_s,
        "stop_s": result.stop_s,
        "amplitude_unit": result.unit or None,
        "clipped_samples": result.clipped_samples,
        "outside_samples": result.outside_samples,
        "pressure_pa": result.info.pressure_pa,
        "gas": result.info.gas,
        "temperature_k": result.info.temperature_k,
        "driven_mode": result.info.driven_mode,
        "simulated": result.info.simulated,
        "warnings": result.warnings,
    } | each


def _ring_down_document(result: RunFit) -> Document:
    """Return one of a record's ring-downs, with the keys that can differ between them."""
    whole = fit_document(result)
    own = (
        "stop_s",
        "fundamental_hz",
        "inharmonicity",
        "modes",
        "missing",
        "other_peaks",
        "left_out",
    )
    return (
        {"start_s": result.start_s}
        | {key: whole[key] for key in own}
        | {"left_out_because": result.left_out_because or None}
    )


def campaign_document(campaign: CampaignFit) -> Document:
    return {
        "runs": [
            {
                "file": name,
                "time_utc": result.info.time_utc.isoformat(),
                "kind": result.info.kind,
                "excluded": name in campaign.excluded,
                "refit": refit_document(campaign.refits.get(name)),
            }
            | fit_document(result)
            for name, result in campaign.runs.items()
        ],
        "failed": [{"file": name, "error": error} for name, error in campaign.failed.items()],
        "fitted": campaign.fitted,
        "copies": [{"file": name, "of": original} for name, original in campaign.copies.items()],
        "warnings": campaign.warnings,
    }


def parameter_document(parameter: Parameter) -> Document:
    return asdict(parameter) | {"systematic_sd": parameter.systematic_sd}


def models_document(models: CampaignModels) -> Document:
    def family(fits: dict[str, ModelFit]) -> Document:
        return {
            name: {
                "parameters": list(map(parameter_document, fit.parameters)),
                "chi2": fit.chi2,
                "freedom": fit.freedom,
                "aic": fit.aic,
                "inseparable": fit.inseparable,
                "misses": fit.misses,
                "pulls": fit.pulls,
                "residuals": fit.residuals.tolist(),
            }
            for name, fit in fits.items()
        }

    physics = models.fit
    quoted = physics.parameters if models.wire_is_credible else ()
    return strict(
        {
            "points": [{"file": point.file, "mode": point.mode.mode} for point in models.points],
            "frequency": family(physics.frequency),
            "drift": family(physics.drift),
            "damping": family(physics.damping),
            "best_damping": physics.best_damping.name,
            "zener_bending_loss": physics.zener_bending_loss,
            "frequency_scatter": physics.frequency_scatter,
            "decay_scatter": physics.decay_scatter,
            "notes": models.notes,
            "caveats": models.caveats,
            "findings": findings(models),
            "wire_is_credible": models.wire_is_credible,
            "parameters": list(map(parameter_document, quoted)),
            "strays": [{"file": point.file, "mode": point.mode.mode} for point in models.strays],
            "ends": physics.string.ends,
            "gas": physics.data.gas,
            "temperature_k": physics.temperature_k,
            "uncertainty": asdict(physics.uncertainty),
            "unsteadiness": asdict(physics.unsteadiness),
            "answer": [*models.caveats, *verdicts(models)],
            "scatter": asdict(physics.scatter),
            "frequency_misfit": physics.frequency_misfit,
            "tension_slips": [
                {"file": models.point_at(hour).file, "hours": hour} | parameter_document(slip)
                for hour, slip in physics.tension_slips.items()
            ],
            "amplitude_dependence": models.amplitude and asdict(models.amplitude),
        }
        | _gas_test_document(models)
    )


def _gas_test_document(models: CampaignModels) -> Document:
    """Every key is there even if the gas could not be tested. Its value is then null or empty."""
    test = models.fit.gas_test
    if test is None or not models.wire_is_credible:
        nulls = ("gas_law", "gas_scale", "viscosity_pa_s", "misfit", "gas_viscosity_pa_s")
        return dict.fromkeys((*nulls, "departure")) | {"vacuum_loss": [], "gas_laws": {}}
    return _law_document(test.used) | {
        "gas_law": test.used.law,
        "gas_viscosity_pa_s": test.gas_viscosity_pa_s,
        "departure": test.departure and asdict(test.departure),
        "gas_laws": {name: _law_document(one) for name, one in test.laws.items()},
    }


def _law_document(test: LawTest) -> Document:
    return {
        "gas_scale": parameter_document(test.gas_scale),
        "viscosity_pa_s": parameter_document(test.viscosity),
        "vacuum_loss": [
            {"mode": n, "value": loss.value, "sd": loss.sd, "systematic_sd": loss.systematic_sd}
            for n, loss in test.vacuum_loss.items()
        ],
        "misfit": test.misfit,
    }


def strict(value: Any) -> Any:
    """The same data with None for every NaN and infinity, which JSON does not have."""
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
