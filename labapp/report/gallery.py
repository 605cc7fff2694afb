"""Every figure for which a campaign holds the data, with its caption."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from matplotlib.figure import Figure

from calibration import Calibration
from labapp.errors import EXPECTED
from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.points import Point
from labapp.pipeline.single import fit_file
from labapp.report.campaign_figures import chart_figure, frequency_against_mode, reynolds_chart
from labapp.report.detector_figures import background_figure, calibration_figure
from labapp.report.model_figures import residuals_figure, tension_figure
from labapp.report.overview import Overview
from labapp.report.run_figures import splitting_figure
from labapp.storage.runfile import load_run

CAPTIONS = {
    "decay_vs_pressure": "Lin's model has no free parameter. The fitted one adds what air leaves.",
    "decay_vs_mode": "The same eigenvalues, by mode.",
    "complex_plane": "λ = −decay rate + 2πi·frequency.",
    "frequency_vs_mode": "What an ideal string leaves over shows the stiffness.",
    "stretch_vs_mode": "Stiffness sharpens the higher modes, and air flattens them all.",
    "frequency_shift": "The curves are what air alone would do, at a constant tension.",
    "shift_vs_decay": "Each mode's path as the pressure rises. The curves hold the tension still.",
    "reynolds": "At the detector, from the amplitude with which each ring-down begins.",
    "tension": "On the right, a slope is an effect of pressure that air does not explain.",
    "residuals": "The error bars include the scatter between repeats.",
    "split_resolved": "The mode whose two polarisations stand farthest apart for their width.",
    "split_unresolved": "The best-measured mode that shows only one eigenvalue.",
    "calibration": "The scan, the fitted quartic, and its residuals.",
    "background": "The whole spectrum, its low end, and the noise beside a Gaussian.",
}


@dataclass(frozen=True)
class Plate:
    name: str
    figure: Figure

    @property
    def caption(self) -> str:
        return CAPTIONS[self.name]


def plates(overview: Overview, detector: Calibration | None) -> Iterator[Plate]:
    campaign, points = overview.campaign, overview.points
    several = len({point.level_pa for point in points}) > 1
    for name, chart in overview.charts.items():
        if several or name not in ("frequency_shift", "shift_vs_decay"):
            yield Plate(name, chart_figure(chart))
    if stiffness := frequency_against_mode(points):
        yield Plate("frequency_vs_mode", stiffness)
    if reynolds := reynolds_chart(points):
        yield Plate("reynolds", chart_figure(reynolds))
    if overview.models:
        yield Plate("tension", tension_figure(overview.models))
        yield Plate("residuals", residuals_figure(overview.models))
    yield from _splittings(campaign, [point for point in points if point.mode.reliable])
    if detector:
        yield Plate("calibration", calibration_figure(detector))
    at_rest = [name for name, run in campaign.runs.items() if run.info.kind == "background"]
    for name in [name for name in at_rest if name not in campaign.excluded][:1]:
        with suppress(*EXPECTED):  # it has been moved since it was fitted
            yield Plate("background", background_figure(load_run(campaign.folder / name)))


def _splittings(campaign: CampaignFit, points: list[Point]) -> Iterator[Plate]:
    split = [point for point in points if point.mode.split_hz]
    single = [point for point in points if not point.mode.split_hz]
    examples = {
        "split_resolved": max(
            split, key=lambda p: (p.mode.split_hz or 0) / p.mode.decay_rate, default=None
        ),
        "split_unresolved": min(
            single, key=lambda p: p.mode.decay_rate_sd / p.mode.decay_rate, default=None
        ),
    }
    for name, point in examples.items():
        with suppress(*EXPECTED):
            if point:  # fitted again, for its trace
                result = fit_file(campaign.folder / point.file, campaign.options)
                if mode := result.fit.mode(point.mode.mode):
                    yield Plate(name, splitting_figure(point.file, result, mode))


def calibration_in_use(campaign: CampaignFit) -> Calibration | None:
    """The one that was given, or else the last run's own."""
    if campaign.options.calibration:
        return campaign.options.calibration
    for name in [name for name, run in campaign.runs.items() if run.unit == "m"][-1:]:
        with suppress(*EXPECTED):
            return load_run(campaign.folder / name).calibration
    return None
