"""Every figure for which a campaign holds the data, with its caption."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

from analysis import Mode
from calibration import Calibration
from labapp.errors import EXPECTED
from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.points import Point
from labapp.pipeline.run_fit import RunFit
from labapp.pipeline.single import fit_file
from labapp.report.charts.backbone import backbone_drawing
from labapp.report.charts.chart import Chart
from labapp.report.charts.drawing import Drawing
from labapp.report.charts.one_mode import ring_down_drawing, splitting_drawing
from labapp.report.figures import campaign_figures as figures
from labapp.report.figures.captions import CAPTIONS, chart_caption
from labapp.report.figures.detector_figures import background_figure, calibration_figure
from labapp.report.figures.loss_figures import amplitude_figure, vacuum_loss_figure
from labapp.report.findings.damping_terms import damping_terms
from labapp.report.numbers import decay_words, frequency_words, with_error
from labapp.report.overview import Overview
from labapp.storage.runfile import load_run
from labapp.units import format_pressure

NEED_PRESSURES = ("frequency_shift", "shift_vs_decay")


@dataclass(frozen=True)
class Plate:
    name: str
    drawing: Drawing
    caption: str


def plates(overview: Overview, detector: Calibration | None) -> list[Plate]:
    campaign, points, models = overview.campaign, overview.points, overview.models
    several = len({point.level_pa for point in points}) > 1
    charts = {**overview.charts, "reynolds": figures.reynolds_chart(points)}
    fit = models.fit if models else None
    found = [
        Plate(name, _drawing(name, chart, overview), chart_caption(name, chart, fit))
        for name, chart in charts.items()
        if chart and (several or name not in NEED_PRESSURES)
    ]
    if models:
        found.append(Plate("residuals", figures.residuals_figure(models), CAPTIONS["residuals"]))
    found += _loss_plates(overview)
    found += _examples(campaign, points)
    if detector:
        found.append(Plate("calibration", calibration_figure(detector), CAPTIONS["calibration"]))
    at_rest = [name for name, run in campaign.runs.items() if run.info.kind == "background"]
    for name in [name for name in at_rest if name not in campaign.excluded][:1]:
        with suppress(*EXPECTED):  # it has been moved since it was fitted
            drawing = background_figure(load_run(campaign.folder / name))
            found.append(Plate("background", drawing, f"{CAPTIONS['background']} From {name}."))
    return sorted(found, key=lambda plate: list(CAPTIONS).index(plate.name))


def _loss_plates(overview: Overview) -> Iterator[Plate]:
    models = overview.models
    if models and models.wire_is_credible and models.fit.gas_test:
        drawing = vacuum_loss_figure(models.fit, models.fit.gas_test.used)
        caption = CAPTIONS["vacuum_loss"]
        if drawing[1:]:
            caption += f' The line is the smooth law of "{models.fit.best_damping.name}".'
        yield Plate("vacuum_loss", drawing, caption)
    if found := amplitude_figure(overview.points):
        caption = f"{CAPTIONS['decay_vs_amplitude']} The top is for {format_pressure(found[1])}."
        yield Plate("decay_vs_amplitude", found[0], caption)


def _drawing(name: str, chart: Chart, overview: Overview) -> Drawing:
    if name == "frequency_shift":
        return figures.with_raw_panel(chart)
    if name == "frequency_vs_mode":
        return figures.stiffness_figure(chart)
    if name == "tension" and overview.models:
        return figures.tension_figure(chart, overview.models)
    return figures.panels_of(chart)


def _examples(campaign: CampaignFit, points: list[Point]) -> Iterator[Plate]:
    def roughness(point: Point) -> float:
        return point.mode.decay_rate_sd / point.mode.decay_rate

    traced = [point for point in points if not campaign.runs[point.file].ring_downs]  # no means
    decaying = [point for point in traced if point.mode.decay_rate > 0]
    reliable = [point for point in decaying if point.mode.reliable and not point.stray]
    with_spectrum = [point for point in reliable if not point.info.envelope]
    split = [point for point in with_spectrum if point.mode.split_hz]
    split = [point for point in split if not campaign.runs[point.file].fit.left_out] or split
    single = _clearest(campaign, [point for point in with_spectrum if not point.mode.split_hz])
    with_backbone = [point for point in reliable if point.mode.backbone]
    with_backbone = [point for point in with_backbone if damping_terms(point.mode)] or with_backbone
    examples = {
        "ring_down": min(_clearest(campaign, reliable or decaying), key=roughness, default=None),
        "backbone": min(_clearest(campaign, with_backbone), key=roughness, default=None),
        "split_resolved": max(
            split, key=lambda p: (p.mode.split_hz or 0) / p.mode.decay_rate, default=None
        ),
        "split_unresolved": min(single, key=roughness, default=None),
    }
    drawings = {"ring_down": ring_down_drawing, "backbone": backbone_drawing}
    refit = cache(lambda file: fit_file(campaign.folder / file, campaign.options_for(file)))
    for name, point in examples.items():
        with suppress(*EXPECTED):
            if point:  # fitted again, for its trace
                result = refit(point.file)
                mode = _same_mode(result, point.mode)
                if mode and (mode.backbone or name != "backbone"):
                    describe = drawings.get(name, splitting_drawing)
                    yield Plate(name, describe(result, mode), f"{CAPTIONS[name]} {_about(point)}")


def _same_mode(result: RunFit, mode: Mode) -> Mode | None:
    """With no series, the campaign's number for it may not be the record's own."""
    if result.info.is_string or not result.fit.modes:
        return result.fit.mode(mode.mode)
    return min(result.fit.modes, key=lambda one: abs(one.frequency_hz - mode.frequency_hz))


def _clearest(campaign: CampaignFit, points: list[Point]) -> list[Point]:
    """A phase that misfits, or a knock or a gap, muddles a picture. These have least of that."""

    def muddle(point: Point) -> tuple[bool, bool]:
        return "phase_misfit" in point.mode.flags, bool(campaign.runs[point.file].fit.left_out)

    least = min(map(muddle, points), default=None)
    return [point for point in points if muddle(point) == least]


def _about(point: Point) -> str:
    mode = point.mode
    hertz = "" if math.isnan(mode.frequency_hz) else f"{frequency_words(mode)} Hz, "
    text = (
        f"Mode {mode.mode} at {format_pressure(point.pressure_pa)}, from {point.file}: "
        f"{hertz}decaying at "
        f"{decay_words(mode)} /s."
    )
    for one in () if point.info.envelope else mode.polarisations:
        text += (
            f" One polarisation is at {with_error(one.frequency_hz, one.frequency_sd_hz)} Hz and "
            f"{with_error(one.decay_rate, one.decay_rate_sd)} /s."
        )
    if mode.glide_hz or mode.drift_hz_per_s:
        text += " The pitch moves during the record, so its spectrum's peaks lie a little off that."
    if "phase_misfit" in mode.flags:
        text += " No model follows its phase exactly, and its frequency's error is widened."
    return text if mode.reliable else f"{text} Its fit is unusable."


def calibration_in_use(campaign: CampaignFit) -> Calibration | None:
    """The one that was given, or else the last run's own."""
    if campaign.options.calibration:
        return campaign.options.calibration
    for name in [name for name, run in campaign.runs.items() if run.unit == "m"][-1:]:
        with suppress(*EXPECTED):
            return load_run(campaign.folder / name).calibration
    return None
