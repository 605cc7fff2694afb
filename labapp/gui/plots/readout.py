"""The values under the pointer and at the two cursors, in words."""

from collections.abc import Sequence

import numpy as np

from labapp.gui.plots.scale import Scale
from labapp.gui.plots.series import Series

REACH_PX = 10  # a point this near the pointer is the one that is meant
ON_IT_PX = 2
FINER = 100  # than a pixel, for a point's own values
MOST_AT_CURSORS = 2  # series
PER_SECOND = {"s": 1.0, "ms": 1e3}
Pair = tuple[float, float]


def pointer_words(
    scales: tuple[Scale, Scale], pixel: Pair, series: Sequence[Series], place: Pair
) -> str:
    """Of the nearest point, data before models, or else of the place itself."""
    x, y = (float(scale.value(at)) for scale, at in zip(scales, place, strict=True))
    name = about = ""
    hits = [(not one.is_data, *_nearest(one, pixel, place), one) for one in series]
    if hits := [hit for hit in hits if hit[1] <= REACH_PX]:
        _, _, index, one = min(hits, key=lambda hit: hit[:2])
        x, own_y = one.point(index)
        y = own_y if np.isfinite(own_y) else y
        name, about = ", ".join(filter(None, one.names)), one.about(index)
        pixel = (pixel[0] / FINER, pixel[1] / FINER)
    values = f"{scales[0].words(x, pixel[0])},  {scales[1].words(y, pixel[1])}"
    return "\n".join(filter(None, [f"{name}:  {values}" if name else values, about]))


def cursor_words(
    scales: tuple[Scale, Scale], pixel: Pair, series: Sequence[Series], cursors: Pair
) -> str:
    (x_scale, y_scale), (low, high) = scales, sorted(cursors)
    apart = f"Δ {high - low:.4g} {x_scale.unit}".strip()
    if x_scale.unit in PER_SECOND and high > low:
        apart += f" = 1 / {PER_SECOND[x_scale.unit] / (high - low):.5g} Hz"
    lines = [f"{x_scale.words(low, pixel[0])} to {x_scale.words(high, pixel[0])},  {apart}"]
    for one in [one for one in series if one.is_data][:MOST_AT_CURSORS]:
        points = [one.point_near(x) for x in (low, high)]
        if points[0] is None or points[1] is None:
            continue
        first, second = points[0][1], points[1][1]
        change = f"× {second / first:.4g}" if y_scale.log and first else f"Δ {second - first:.4g}"
        ends = (_at(scales, pixel, points[0], low), _at(scales, pixel, points[1], high))
        lines.append(f"{one.name or 'y'}:  {' to '.join(ends)},  {change}")
    return "\n".join(lines)


def _at(scales: tuple[Scale, Scale], pixel: Pair, point: Pair, cursor: float) -> str:
    """A point's y; and its x too, unless the cursor is on it."""
    words, (own, wanted) = scales[1].words(point[1], pixel[1]), scales[0].placed([point[0], cursor])
    is_on_it = abs(own - wanted) <= ON_IT_PX * pixel[0]
    return words if is_on_it else f"{words} at {scales[0].words(point[0], pixel[0])}"


def _nearest(series: Series, pixel: Pair, place: Pair) -> tuple[float, int]:
    """Its distance in pixels, and its index. A mark has no y, and is as near at any height."""
    x, y = series.places()
    dy = np.where(np.isnan(series.y[: len(y)]) & (not series.is_data), 0, y - place[1])
    distances = np.nan_to_num(np.hypot((x - place[0]) / pixel[0], dy / pixel[1]), nan=np.inf)
    return (float(distances.min()), int(distances.argmin())) if len(x) else (np.inf, 0)
