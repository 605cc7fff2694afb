"""A campaign's eigenvalues beside the one model that was fitted to them.

No two shots share a tension, a temperature or an exact pressure, and a curve can have only one of
each. So a point is shown at the model's value for the curve's conditions, plus its own residual.
"""

from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.physics import PhysicsFit
from analysis.physics.fitted import DRIFT, Prediction
from analysis.physics.implied import SQUEEZE
from analysis.physics.observations import BAR_PA
from labapp.pipeline.conditions import temperatures_k
from labapp.pipeline.physics import CampaignModels
from labapp.pipeline.points import Point


@dataclass(frozen=True, eq=False, kw_only=True)
class Values:
    """Eigenvalues, measured or modelled, with what the figures subtract from them."""

    pressure_pa: Floats
    n: Floats
    hz: Floats
    rate: Floats
    zero_hz: Floats  # the mode's frequency in vacuum; or, as measured, at its lowest pressure
    vacuum_hz: Floats  # of a model only: `hz` without the gas's shift
    gas_rate: Floats

    def plus(self, hz: Floats | float = 0.0, rate: Floats | float = 0.0) -> "Values":
        return replace(self, hz=self.hz + hz, vacuum_hz=self.vacuum_hz + hz, rate=self.rate + rate)


class Measured:
    """The points as they were measured, at zero amplitude if there were several."""

    def __init__(self, points: list[Point]) -> None:
        self.points = points
        rows = [
            (
                p.mode.mode,
                p.mode.frequency_hz,
                p.mode.frequency_sd_hz,
                p.decay_rate,
                p.decay_rate_sd,
            )
            for p in points
        ]
        n, hz, self.hz_sd, rate, self.rate_sd = np.array(rows).T
        self.levels_pa = np.array([point.level_pa for point in points])
        self.setups = np.array([point.setup.number for point in points])
        self.trusted = np.array([point.trusted for point in points])
        unknown = np.full(len(points), np.nan)
        self.values = Values(
            pressure_pa=np.array([point.pressure_pa for point in points]),
            n=n,
            hz=hz,
            rate=rate,
            zero_hz=self._at_lowest_pressure(n, hz),
            vacuum_hz=unknown,
            gas_rate=unknown,
        )

    def best_of(self, group: Mask) -> Mask:
        """Its trusted points, if it has any."""
        return group & self.trusted if (group & self.trusted).any() else group

    def _at_lowest_pressure(self, n: Floats, hz: Floats) -> Floats:
        result = np.empty(len(n))
        for setup, number in set(zip(self.setups.tolist(), n.tolist(), strict=True)):
            own = (self.setups == setup) & (n == number)
            good = self.best_of(own)
            lowest = good & (self.levels_pa == self.levels_pa[good].min())
            result[own] = hz[lowest].mean()
        return result


class Comparison:
    """Residuals and their error bars for every point, the flagged ones too."""

    def __init__(self, measured: Measured, models: CampaignModels) -> None:
        self.measured, self.models, self.fit = measured, models, models.fit
        self._predictions: dict[tuple[bytes, bytes, str | None], Prediction] = {}
        places = {(point.file, point.mode.mode): k for k, point in enumerate(measured.points)}
        fitted = [places[point.file, point.mode.mode] for point in models.points]
        self.hz_residual, self.rate_residual = np.zeros((2, len(measured.points)))
        self.hz_sd, self.rate_sd = measured.hz_sd.copy(), measured.rate_sd.copy()
        string, damping = self.fit.string.model, self.fit.main_damping
        self.hz_residual[fitted], self.hz_sd[fitted] = string.residuals, string.sd
        self.rate_residual[fitted], self.rate_sd[fitted] = damping.residuals, damping.sd
        if not measured.trusted.all():
            self._compare_flagged(~measured.trusted)

    def model(self, pressure_pa: Floats, n: Floats, damping: str | None = None) -> Values:
        """At the campaign's median tension and temperature."""
        key = (pressure_pa.tobytes(), n.tobytes(), damping)
        if key not in self._predictions:  # several charts ask for the same
            self._predictions[key] = self.fit.predict(
                pressure_pa, n, damping or self.fit.main_damping.name
            )
        predicted = self._predictions[key]
        return Values(
            pressure_pa=pressure_pa,
            n=n,
            hz=predicted.frequency_hz,
            rate=predicted.decay_rate,
            zero_hz=predicted.vacuum_hz,
            vacuum_hz=predicted.vacuum_hz,
            gas_rate=predicted.gas_rate,
        )

    def with_residuals(self, model: Values) -> Values:
        """The points, brought to the conditions of the model's values for them."""
        return model.plus(self.hz_residual, self.rate_residual)

    def _compare_flagged(self, flagged: Mask) -> None:
        points, values = self.measured.points, self.measured.values
        own = self.fit.predict(
            values.pressure_pa[flagged],
            values.n[flagged],
            self.fit.main_damping.name,
            tension_n=_tensions_n(self.fit, [points[k] for k in np.flatnonzero(flagged)]),
            temperature_k=temperatures_k([point.info for point in points])[flagged],
        )
        self.hz_residual[flagged] = values.hz[flagged] - own.frequency_hz
        self.rate_residual[flagged] = values.rate[flagged] - own.decay_rate


def _tensions_n(fit: PhysicsFit, points: list[Point]) -> Floats:
    """For shots that were not fitted: from those beside them in time, or else in pressure."""
    data, squeeze = fit.data, fit.drift[DRIFT].parameter(SQUEEZE)
    n_per_pa = squeeze.value / BAR_PA if squeeze else 0.0
    pascals = np.array([point.pressure_pa for point in points])
    known, wanted = data.pressure_pa, pascals
    if data.time_s is not None:
        known, wanted = data.time_s, np.array([point.time.timestamp() for point in points])
    order, in_vacuum_n = np.argsort(known), fit.string.fitted_n - n_per_pa * data.pressure_pa
    return np.interp(wanted, known[order], in_vacuum_n[order]) + n_per_pa * pascals
