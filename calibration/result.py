"""A fitted calibration and what can be done with it."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike, NDArray

from calibration import newton, quartic
from calibration.errors import CalibrationError
from calibration.quartic import Floats


@dataclass(frozen=True, eq=False)
class Inversion:
    """Positions in metres. Samples marked `outside` are held at the edge of the scanned range."""

    positions_m: Floats
    outside: NDArray[np.bool_]


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibration:
    """The quartic fitted to a scan. Make one with `fit` or `load`.

    Shapes are given for two detectors. For one, each 2 is a 1.
    """

    coefficients: Floats  # (2, 7) in volts, for positions scaled to ±1 over `range_m`
    covariance: Floats  # (2, 7, 7)
    range_m: Floats  # [[x min, x max], [y min, y max]]
    scan_positions_m: Floats
    scan_volts: Floats
    created: datetime

    @property
    def axes(self) -> int:
        return len(self.range_m)

    @property
    def residuals_v(self) -> Floats:
        return self.scan_volts - self.to_volts(self.scan_positions_m)

    @property
    def relative_residual(self) -> Floats:
        """Each channel's residual as a fraction of its signal."""
        return self.residuals_v.std(axis=0) / self.scan_volts.std(axis=0)

    @property
    def range_v(self) -> Floats:
        """The lowest and highest voltage of each channel over the scanned range."""
        volts = quartic.voltages(self._pair, *quartic.grid(41))[:, : self.axes]
        return np.column_stack([volts.min(axis=0), volts.max(axis=0)])

    def to_volts(self, positions_m: ArrayLike) -> Floats:
        """(n, 2) metres to (n, 2) volts."""
        return quartic.voltages(self._pair, *self._scaled(positions_m))[:, : self.axes]

    def invert(self, volts: ArrayLike, *, single: bool = False) -> Inversion:
        """(n, 2) volts to positions, with a mark on each sample that the scan does not cover.

        In `single` precision it is faster, and right to about 1e-7 of the range.
        """
        columns = self._columns(volts, np.float32 if single else float)
        scaled, outside = newton.invert(self._pair, quartic.with_y(columns))
        scaled = scaled[:, : self.axes]
        for axis, half, ends in zip(scaled.T, self._half_width_m, self.range_m, strict=True):
            axis *= float(half)
            axis += float(ends.mean())
        return Inversion(scaled, outside)

    def to_displacement(self, volts: ArrayLike) -> Floats:
        """(n, 2) volts to (n, 2) metres. Samples that the scan does not cover are NaN."""
        inversion = self.invert(volts)
        inversion.positions_m[np.flatnonzero(inversion.outside)] = np.nan
        return inversion.positions_m

    def displacement_noise(self, noise_v: ArrayLike, positions_m: ArrayLike) -> Floats:
        """The rms noise in x and y, (n, 2) metres, that independent voltage noise causes there."""
        slope = self._jacobian(positions_m)
        variance_v = np.broadcast_to(np.square(noise_v), self.axes)
        return np.sqrt(np.linalg.inv(slope) ** 2 @ variance_v) * self._half_width_m

    def slopes(self, position_m: ArrayLike) -> Floats:
        """The (2, 2) matrix of volts per metre at one position."""
        return self._jacobian(np.reshape(position_m, (1, -1)))[0] / self._half_width_m

    def gain_sd(self, position_m: ArrayLike) -> float:
        """How well the slopes are known at one position, as a fraction of the channels' gains."""
        position = np.reshape(position_m, (1, -1))
        x, y = (float(value[0]) for value in self._scaled(position))
        gains = np.diag(self._jacobian(position)[0])
        variances = []
        for covariance, gain, (own, other) in zip(
            self.covariance, gains, [(x, y), (y, x)][: self.axes], strict=True
        ):
            along = np.array([0, 1, 2 * own, 3 * own**2, 4 * own**3, 0, other])
            across = np.array([0, 0, 0, 0, 0, 1, own])
            variances += [row @ covariance @ row / gain**2 for row in (along, across)]
        return float(np.sqrt(max(variances)))

    @property
    def _half_width_m(self) -> Floats:
        return np.ptp(self.range_m, axis=1) / 2

    @property
    def _pair(self) -> Floats:
        return quartic.with_both_axes(self.coefficients)

    def _jacobian(self, positions_m: ArrayLike) -> Floats:
        return quartic.jacobian(self._pair, *self._scaled(positions_m))[:, : self.axes, : self.axes]

    def _scaled(self, positions_m: ArrayLike) -> tuple[Floats, Floats]:
        scaled = (self._columns(positions_m) - self.range_m.mean(axis=1)) / self._half_width_m
        x, y = quartic.with_y(scaled).T
        return x, y

    def _columns(self, values: ArrayLike, kind: type = float) -> Floats:
        array: Floats = np.asarray(values, dtype=kind)
        if array.ndim != 2 or array.shape[1] != self.axes:
            needs = "two channels, x and y," if self.axes == 2 else "one channel"
            raise CalibrationError(
                f"This calibration needs {needs} as shape (n, {self.axes}), not {array.shape}."
            )
        return array
