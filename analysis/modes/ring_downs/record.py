"""`find_ring_downs`: every ring-down of a record, in seconds."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from analysis.errors import FitError
from analysis.modes import checks
from analysis.modes.envelope.scales import Scale, powers_of, readings
from analysis.modes.envelope.stretch import after_drop, find_in_envelope
from analysis.modes.ring_downs.oscillation import find_in_oscillation


@dataclass(frozen=True, kw_only=True)
class RingDown:
    """This tells where one ring-down lies, in seconds from the record's first sample.

    The stretch from `from_s` to `stop_s` holds it alone, and can be given to any fit.
    """

    from_s: float  # where the strike or the drive is over
    start_s: float  # where the free decay starts, which in an envelope is after the drive's drop
    stop_s: float  # before the next strike or drive, or at the record's end


def find_ring_downs(
    samples: ArrayLike, rate: float, *, scale: Scale | None = None
) -> tuple[RingDown, ...]:
    """Return every ring-down of a record, in order of time. There are none if nothing decays.

    samples: shape (n,) or (n, channels).
    rate: samples per second.
    scale: None for an oscillation. For an envelope it is the scale, as for `fit_envelope`.

    Raises FitError if the samples cannot be fitted at all.
    """
    if rate is None:
        raise FitError("The sample rate is needed, in Hz.")
    checks.check_frequency("sample rate", rate)
    if scale is None:
        spans = find_in_oscillation(checks.normalised(samples, checks.FEWEST_FOR_POLES)[0])
        starts = [span.start for span in spans]
    else:
        powers, _ = powers_of(readings(samples, scale), scale)
        spans = find_in_envelope(powers)
        starts = [after_drop(powers, span) for span in spans]
    return tuple(
        RingDown(from_s=span.start / rate, start_s=start / rate, stop_s=span.stop / rate)
        for span, start in zip(spans, starts, strict=True)
    )
