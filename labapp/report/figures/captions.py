"""What each figure shows, in words that can go under it in a paper. In the page's order."""

from analysis.physics import PhysicsFit
from analysis.physics.decay.losses import SCALE
from analysis.physics.uncertainty import AMPLITUDE
from analysis.physics.verdicts.damping import LAW_WORDS
from labapp.report.charts.chart import FIT, LIN, STEADY, Chart
from labapp.report.numbers import listed
from labapp.report.tables.averages import AT_ZERO_AMPLITUDE

CAPTIONS = {
    "decay_vs_pressure": "The amplitude's decay rate against pressure.",
    "q_vs_pressure": "The quality factor, Q = π × frequency ÷ decay rate, against pressure.",
    "decay_vs_mode": "The amplitude's decay rate against mode number.",
    "vacuum_loss": "Each mode's decay rate in vacuum: what is left when the gas's damping, with "
    "its fitted scale, is taken away. Error bars are one statistical deviation.",
    "internal_loss": "What is left of each decay rate when the gas's damping is taken away.",
    "decay_vs_amplitude": "The decay rate against the amplitude A. Each point is one ring-down, "
    "taken as one exponential. The lines are γ₀ + βA², fitted to each mode at each pressure, and "
    "γ₀ is the rate that is quoted. Bottom: the residuals at every pressure, in error bars.",
    "complex_plane": "The eigenvalues, λ = −decay rate + 2πi × frequency.",
    "frequency_vs_mode": "Top, the frequencies as measured. Middle, how far each lies above that "
    "of an ideal string, in vacuum: the effect of stiffness.",
    "stretch_vs_mode": "Frequency divided by mode number. Stiffness sharpens the higher modes, and "
    "the gas flattens them all.",
    "frequency_shift": "How the frequencies move with pressure.",
    "shift_vs_decay": "Each mode's frequency shift against its decay rate, as the pressure "
    "changes.",
    "tension": "The tension that each frequency implies, without the gas's shift and the "
    "stiffness.",
    "tension_vs_pressure": "What pressure does to the tension, beyond the gas's own effect on the "
    "frequencies.",
    "residuals": "What the fitted models leave, in the measurements' own units, with the error "
    "bars that the fit used.",
    "reynolds": "The Reynolds number at the detector, from the amplitude with which each ring-down "
    "begins and the wire's diameter.",
    "ring_down": "One well-measured ring-down: the amplitude in each segment of the record, taken "
    "over all its channels, and the fitted decay with the noise's floor. Beneath, their difference "
    "as a share of the fit.",
    "backbone": "The backbone of one ring-down: its local decay rate, and its local frequency if "
    "that was measured, against its amplitude A. The points assume no law, and their error bars "
    "are one standard deviation. The line is the fitted law, d/A + γ + qA + βA², with those terms "
    "that the record calls for; γ is the rate that is quoted.",
    "split_resolved": "The spectrum of a mode whose two polarisations stand far apart for "
    "their width, and the fitted pair. Beneath, the spectrum of what the fit leaves.",
    "split_unresolved": "The spectrum of a well-measured mode that shows only one eigenvalue, "
    "and the fit. Beneath, the spectrum of what the fit leaves.",
    "calibration": "Each detector's voltage against the wire's position along its own axis, and "
    "the fitted quartic, with its residuals beneath. Any fitted cross-talk from another axis is "
    "taken out of the points.",
    "background": "The detectors with the string at rest. From the top: the whole spectrum, its "
    "low end, the distribution of the noise beside a Gaussian, and their difference.",
    "differences": "This campaign minus the one that it is compared with, mode by mode. Error bars "
    "are one standard deviation.",
}
AMPLITUDE_TAKEN_OUT = (
    "Where a ring-down could not show its own dependence on amplitude, the fitted one is taken out."
)
OF_DECAY = ("decay_vs_pressure", "q_vs_pressure", "decay_vs_mode", "internal_loss", "complex_plane")
OF_FREQUENCY = ("frequency_vs_mode", "stretch_vs_mode", "frequency_shift", "shift_vs_decay")
REMARKS = {
    "frequency_shift": "The top panel has them as measured, from each mode's lowest pressure. A "
    "shift that is the same share of every mode's frequency cannot be told from a change of "
    "tension, so the test of the gas's model lies in how the modes differ.",
    "complex_plane": "They are those of the real part.",
    "shift_vs_decay": "They are those of the frequency.",
}


def chart_caption(name: str, chart: Chart, fit: PhysicsFit | None) -> str:
    sentences = [CAPTIONS[name], _selection(chart)]
    if fit and FIT in chart.curves:
        sentences += _fitted(name, chart, fit)
    elif name != "reynolds":
        sentences.append("The points are as measured, and no fitted model is drawn.")
    if name in OF_DECAY and any(point.extrapolation for point in chart.points):
        sentences.append(AT_ZERO_AMPLITUDE)
    if chart.key == "set-up":
        sentences.append("Each set-up is one string on one rig.")
    if LIN in chart.curves:
        some = ", for the outer two series" if len(chart.curves[LIN]) < len(chart.featured) else ""
        sentences.append(f"Dashed: Lin's prediction for the gas alone, with no slip{some}.")
    if name == "tension" and fit and fit.data.tension_n is not None:
        sentences.append("Crosses: the force transducer's readings, moved by their median offset.")
    if chart.y_sd.any():
        sentences.append("Error bars are one standard deviation, and may be within the markers.")
    if chart.residuals is not None:
        sentences.append("Bottom: every point's residual, in error bars; the band is ±2.")
        sentences.append(REMARKS.get(name, ""))
    if not all(point.trusted for point in chart.points):
        sentences.append("Hollow points are flagged, are not fitted, and may be off the scale.")
    return " ".join(filter(None, sentences))


def damping_words(fit: PhysicsFit) -> str:
    """Return the words for the model of the damping that the figures draw."""
    if fit.gas_test is None:
        return f'"{fit.best_damping.name}"'
    return f"{LAW_WORDS[fit.gas_test.used.law]} with a free loss in vacuum for each mode"


def _selection(chart: Chart) -> str:
    count = len(set(chart.groups.tolist()))
    if chart.key is None or len(chart.featured) == count:
        return ""
    if chart.key != "pressure":
        return f"Of the {count} {chart.key}s, {listed(f'{n:g}' for n in chart.featured)} are drawn."
    return f"Of the {count} pressures, {listed(f'{p:.4g}' for p in chart.featured)} mbar are drawn."


def _fitted(name: str, chart: Chart, fit: PhysicsFit) -> list[str]:
    if name == "tension":
        if STEADY not in chart.curves:
            return ["The line is the fit."]
        return [
            "The dashed line is a steady creep and the effect of pressure. The full line adds what "
            "is unsteady, as the other shots show it; the middle panel has that part alone."
        ]
    if name == "tension_vs_pressure":
        return ["Creep, slips and whatever is unsteady are taken out. The line is the fit."]
    if name in OF_FREQUENCY:
        model = f"a stiff string with {fit.string.ends} ends"
        corrected = "The drift of the tension, with time and with pressure, is taken out: points"
    else:
        model, corrected = damping_words(fit), "Points"
    pressure = ", and to their step's pressure" if chart.key == "pressure" else ""
    scale = fit.gas_test.used.gas_scale if fit.gas_test else fit.best_damping.parameter(SCALE)
    hidden = AMPLITUDE in fit.main_damping.pulls and name not in OF_FREQUENCY
    return [
        f"Full lines: the fitted model, {model}.",
        f"In it, the gas's damping is multiplied by {scale.value:.3f}."
        if scale and name not in OF_FREQUENCY
        else "",
        f"{corrected} are brought by that model to the campaign's median tension and "
        f"temperature{pressure}.",
        AMPLITUDE_TAKEN_OUT if hidden else "",
    ]
