"""A campaign's plots as plain arrays, which both the figures and the window draw."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.physics import Air, PhysicsFit, eigenvalues, tension_for
from labapp.pipeline.points import Point

DECAY, PRESSURE, MODE = "Decay rate (1/s)", "Pressure (mbar)", "Mode number"
LIN = "Lin"
MOST_PRESSURE_CURVES = 12
Curves = dict[float, tuple[Floats, Floats]]  # x and y, by the value that gives their colour
Model = Callable[[float, Floats], Complexes]  # eigenvalues, from a pressure and mode numbers


@dataclass(frozen=True, eq=False, kw_only=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    points: list[Point]
    x: Floats
    y: Floats
    y_sd: Floats
    x_sd: Floats | None = None
    by_mode: bool  # whether the colour stands for the mode, or for the pressure in mbar
    curves: dict[str, Curves] = field(default_factory=dict)  # by the model's name

    @property
    def log_x(self) -> bool:
        return self.x_label == PRESSURE

    @property
    def colour_values(self) -> Floats:
        return np.array([p.mode.mode if self.by_mode else p.level_pa / 100 for p in self.points])

    def name_of(self, value: float) -> str:
        return f"mode {value:g}" if self.by_mode else f"{value:.4g} mbar"


class Charts:
    """`damping` names the fitted models to draw, beside Lin's."""

    def __init__(
        self, points: list[Point], physics: PhysicsFit | None = None, damping: tuple[str, ...] = ()
    ) -> None:
        self.points = points
        rows = [
            (m.mode, m.frequency_hz, m.frequency_sd_hz, m.decay_rate, m.decay_rate_sd)
            for m in (point.mode for point in points)
        ]
        self.n, self.hz, self.hz_sd, self.rate, self.rate_sd = np.array(rows).T
        self.mbar = np.array([point.pressure_pa / 100 for point in points])
        self.levels = np.array([point.level_pa / 100 for point in points])
        self.trusted = np.array([point.trusted for point in points])
        self.numbers = np.unique(self.n)
        self.smooth_n = np.linspace(1, max(self.n.max(), 2), 60)
        self.smooth_mbar = np.geomspace(self.mbar.min() / 1.3, self.mbar.max() * 1.3, 60)

        best = int(np.lexsort((self.n, ~self.trusted))[0])
        nominal = tension_for(points[best].info.wire, self.hz[best] / self.n[best])
        self.wire = physics.wire if physics else nominal
        self.models: dict[str, Model] = {LIN: lambda pa, n: eigenvalues(self.wire, Air(pa), n)}
        if physics:
            self.models |= {name: _fitted(physics, name) for name in damping if name != LIN}

    def all(self) -> dict[str, Chart]:
        """By file name."""
        decays, shifts = self.decay_against_pressure(), self.frequency_against_pressure()
        return {
            "decay_vs_pressure": decays,
            "decay_vs_mode": self.decay_against_mode(),
            "complex_plane": self.complex_plane(),
            "frequency_shift": shifts,
            "stretch_vs_mode": self.frequency_against_mode(),
            "shift_vs_decay": self.shift_against_decay(shifts, decays),
        }

    def decay_against_pressure(self) -> Chart:
        def curves(model: Model) -> Curves:
            rates = -self._by_mode(model).real
            return {n: (self.smooth_mbar, row) for n, row in zip(self.numbers, rates, strict=True)}

        return Chart(
            title="Decay rate against pressure",
            x_label=PRESSURE,
            y_label=DECAY,
            points=self.points,
            x=self.mbar,
            y=self.rate,
            y_sd=self.rate_sd,
            by_mode=True,
            curves={name: curves(model) for name, model in self.models.items()},
        )

    def decay_against_mode(self) -> Chart:
        return Chart(
            title="Decay rate against mode",
            x_label=MODE,
            y_label=DECAY,
            points=self.points,
            x=self.n,
            y=self.rate,
            y_sd=self.rate_sd,
            by_mode=False,
            curves=self._by_pressure(lambda values: (self.smooth_n, -values.real)),
        )

    def complex_plane(self) -> Chart:
        return Chart(
            title="Eigenvalues in the complex plane",
            x_label="Re λ (1/s)",
            y_label="Im λ (rad/s)",
            points=self.points,
            x=-self.rate,
            y=2 * np.pi * self.hz,
            x_sd=self.rate_sd,
            y_sd=2 * np.pi * self.hz_sd,
            by_mode=False,
            curves=self._by_pressure(lambda values: (values.real, values.imag)),
        )

    def frequency_against_mode(self) -> Chart:
        """Divided by the mode's number, or every pressure would lie on one straight line."""
        curves = self._by_pressure(lambda v: (self.smooth_n, v.imag / (2 * np.pi * self.smooth_n)))
        return Chart(
            title="Frequency against mode",
            x_label=MODE,
            y_label="Frequency ÷ mode number (Hz)",
            points=self.points,
            x=self.n,
            y=self.hz / self.n,
            y_sd=self.hz_sd / self.n,
            by_mode=False,
            curves={LIN: curves[LIN]},
        )

    def frequency_against_pressure(self) -> Chart:
        """Each mode's shift from its own mean at its lowest pressure."""
        shift, curves = np.zeros(len(self.n)), {}
        model_hz = self._by_mode(self.models[LIN]).imag / (2 * np.pi)
        for n, curve in zip(self.numbers, model_hz, strict=True):
            own = self.n == n
            good = own & self.trusted if (own & self.trusted).any() else own
            base = good & (self.levels == self.levels[good].min())
            shift[own] = self.hz[own] - self.hz[base].mean()
            at_base = np.interp(np.log(self.mbar[base]), np.log(self.smooth_mbar), curve).mean()
            curves[n] = (self.smooth_mbar, curve - at_base)
        return Chart(
            title="Frequency against pressure",
            x_label=PRESSURE,
            y_label="Shift from the lowest pressure (Hz)",
            points=self.points,
            x=self.mbar,
            y=shift,
            y_sd=self.hz_sd,
            by_mode=True,
            curves={LIN: curves},
        )

    def shift_against_decay(self, shifts: Chart, decays: Chart) -> Chart:
        """The path of each eigenvalue as the pressure changes."""
        curves = {
            name: {n: (rates, shifts.curves[LIN][n][1]) for n, (_, rates) in by_mode.items()}
            for name, by_mode in decays.curves.items()
        }
        title = "Frequency shift against decay rate"
        return replace(
            shifts, title=title, x_label=DECAY, x=self.rate, x_sd=self.rate_sd, curves=curves
        )

    def _by_mode(self, model: Model) -> Complexes:
        return np.array([model(100 * mbar, self.numbers) for mbar in self.smooth_mbar]).T

    def _by_pressure(self, pick: Callable[[Complexes], tuple[Floats, Floats]]) -> dict[str, Curves]:
        levels = np.unique(self.levels)
        levels = levels[
            np.unique(np.linspace(0, len(levels) - 1, MOST_PRESSURE_CURVES).round().astype(int))
        ]
        return {
            name: {mbar: pick(model(100 * mbar, self.smooth_n)) for mbar in levels}
            for name, model in self.models.items()
        }


def _fitted(physics: PhysicsFit, name: str) -> Model:
    return lambda pressure_pa, n: physics.eigenvalues(pressure_pa, n, name)
