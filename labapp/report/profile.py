"""The damping along the string, in words, as JSON and as a figure."""

import numpy as np
import scipy

from analysis.physics.regression import SIGNIFICANT
from labapp.pipeline.profile import CampaignProfile
from labapp.report.charts.chart import FIT, MODE, RESIDUAL
from labapp.report.charts.drawing import Drawing, Panel, Series
from labapp.report.numbers import listed, with_error
from labapp.report.tables.documents import Document
from labapp.report.tables.table import Table
from labapp.units import counted, format_pressure

MINOR = 0.1  # of the highest peak: a lower one may be only its ripple
FEW_MODES = 4  # fewer give the mean damping, and hardly where it lies
ROWS = 20  # about so many steps in the printed table
POSITION = "Position (share of the length)"


def profile_findings(result: CampaignProfile) -> list[str]:
    profile = result.profile
    basis = (
        f"This is from {counted(len(profile.modes), 'mode')} at "
        f"{listed(map(format_pressure, result.pressures_pa))}"
    )
    if result.missing:
        basis += f", without {listed(map(str, result.missing))}"
    basis += f". The resolution is about {profile.resolution:.2g} of the length."
    if not profile.differs:
        verdict = (
            f"Nothing differs: the two campaigns' decay rates agree within their errors, with χ² = "
            f"{profile.chi2:.1f} for {counted(len(profile.modes), 'mode')}."
        )
        return [verdict, basis]
    if not profile.explained:
        return [_misfit(result), basis]
    return [_shape(result), basis]


def _misfit(result: CampaignProfile) -> str:
    profile = result.profile
    if np.average(profile.added_rate, weights=profile.added_rate_sd**-2) < 0:
        return "The reference is the more damped of the two, so no profile fits. Are they swapped?"
    return (
        f"The campaigns differ, but no damping along the string explains how: χ² = "
        f"{profile.chi2:.1f} for {counted(len(profile.modes), 'mode')}. Something else has "
        "changed, such as the supports. Do not rely on the profile, whose errors are widened to "
        "match."
    )


def _shape(result: CampaignProfile) -> str:
    profile = result.profile
    if len(profile.modes) < FEW_MODES:
        return "The first campaign is the more damped, but so few modes cannot tell where."
    damping, sd = profile.damping, profile.damping_sd
    floor = np.min(damping + sd)
    # Mirrored about the middle, and with the floor before the end, so that those can be peaks too.
    whole = np.concatenate([[min(floor, damping[0])], damping, damping[-2::-1]])
    tops, about = scipy.signal.find_peaks(whole, prominence=MINOR * damping.max())
    peaks = [
        k
        for k, prominence in zip(tops - 1, about["prominences"], strict=True)
        if k < len(damping) and min(prominence, damping[k] - floor) > SIGNIFICANT * sd[k]
    ]
    if not peaks:
        return "The first campaign is the more damped, but no place stands out from the rest."
    places = listed(
        f"{profile.position[k]:.3g} of the length, with {with_error(damping[k], sd[k])} /s"
        for k in peaks
    )
    return (
        f"The added damping's symmetric part peaks at {places}. The modes cannot tell from which "
        "end that is. Away from the middle, a damper on one side alone is twice as strong."
    )


def profile_table(result: CampaignProfile) -> Table:
    profile = result.profile
    stride = len(profile.position) // ROWS
    places = sorted({*range(0, len(profile.position), stride), len(profile.position) - 1})
    rows = [
        [f"{profile.position[k]:.3f}", with_error(profile.damping[k], profile.damping_sd[k])]
        for k in places
    ]
    return Table("", ["position", "damping (1/s)"], rows)


def profile_document(result: CampaignProfile) -> Document:
    profile = result.profile
    columns = (profile.modes, profile.added_rate, profile.added_rate_sd, profile.fitted_rate)
    return {
        "position": profile.position.tolist(),
        "damping": profile.damping.tolist(),
        "damping_sd": profile.damping_sd.tolist(),
        "resolution": profile.resolution,
        "differs": profile.differs,
        "explained": profile.explained,
        "chi2": profile.chi2,
        "modes": [
            {"mode": int(n), "added_rate": added, "added_rate_sd": sd, "fitted_rate": fitted}
            for n, added, sd, fitted in np.transpose(columns).tolist()
        ],
        "missing": result.missing,
        "pressures_pa": result.pressures_pa,
        "simulated": result.simulated,
        "findings": profile_findings(result),
        "warnings": result.warnings,
    }


def profile_figure(result: CampaignProfile) -> Drawing:
    """The profile with its band and its resolution, over the rates that it was fitted to."""
    profile = result.profile
    x, n, added, sd = profile.position, profile.modes, profile.added_rate, profile.added_rate_sd
    above = np.full(2, 1.1 * np.max(profile.damping + profile.damping_sd))
    along = [
        Series("±1 σ", "band", x, profile.damping, profile.damping_sd, shade=0, legend="±1 σ"),
        Series("profile", "curve", x, profile.damping, shade=0, legend="profile"),
        Series("resolution", "bar", np.array([0, profile.resolution]), above, legend="resolution"),
    ]
    rates = [
        Series("measured", "points", n, added, sd, shade=1, legend="measured"),
        Series(FIT, "curve", n, profile.fitted_rate, legend=FIT),
    ]
    residuals = Series("measured", "points", n, (added - profile.fitted_rate) / sd, shade=1)
    return [
        Panel(POSITION, "Damping, symmetric part (1/s)", along),
        Panel(MODE, "Added decay rate (1/s)", rates, height_in=1.4),
        Panel(MODE, RESIDUAL, [residuals], residuals=True),
    ]
