"""Numbers as a physicist writes them."""

import itertools
import math
from collections.abc import Iterable

from analysis import Mode
from analysis.physics import Parameter
from analysis.physics.verdicts.common import to_digits

SMALL, MOST_PLACES = 1e-3, 5  # a smaller number with more places gets a power of ten
LIFETIME_HEADINGS = ["damping ratio", "lifetime (s)"]
ONE_DIGIT = 35.5  # By the Particle Data Group's rule, an error from 355 to 949 keeps one digit.


def with_error(value: float, sd: float | None) -> str:
    """`value ± sd`, both rounded to two significant digits of the deviation."""
    if math.isnan(value):
        return "unknown"
    if sd is None or not (0 < sd < math.inf and math.isfinite(value)):
        return f"{value:.6g}"
    places = _places(sd)
    if _needs_a_power(value, places):
        power = math.floor(math.log10(max(abs(value), sd)))
        return f"({with_error(value / 10**power, sd / 10**power)})e{power}"
    return f"{_rounded(value, places)} ± {_rounded(sd, places)}"


def with_errors(value: float, statistical: float, systematic: float) -> str:
    """Return `value ± statistical (stat.) ± systematic (syst.)`, as a journal prints it."""
    return _as_in_a_journal(value, {" (stat.)": statistical, " (syst.)": systematic})


def quoted(parameter: Parameter) -> str:
    """Return the parameter's value with its statistical and its systematic error."""
    if parameter.sd == math.inf:
        return "undetermined"
    return with_errors(parameter.value, parameter.sd, parameter.systematic_sd)


def with_total_error(parameter: Parameter, factor: float = 1.0) -> str:
    """Return the parameter's value times `factor`, with both its errors taken together."""
    return _as_in_a_journal(factor * parameter.value, {"": factor * parameter.total_sd})


def with_unit(parameter: Parameter) -> str:
    """Return the parameter's value with its total error and its unit."""
    return f"{with_total_error(parameter)} {parameter.unit.replace('1/s', '/s')}".strip()


def _as_in_a_journal(value: float, errors: dict[str, float]) -> str:
    """Return the value with each error and its label. They all end at the last digit of the largest
    error, and an error that rounds to zero there is left out."""
    largest = max(errors.values())
    if not 0 < largest < math.inf:
        return f"{value:.6g}"
    places = _places(largest)
    if largest * 10**places >= ONE_DIGIT:
        places -= 1
    if _needs_a_power(value, places):
        power = math.floor(math.log10(max(abs(value), largest)))
        scaled = {label: sd / 10**power for label, sd in errors.items()}
        return f"({_as_in_a_journal(value / 10**power, scaled)})e{power}"
    shown = [_rounded(sd, places) + label for label, sd in errors.items() if round(sd, places)]
    return " ± ".join([_rounded(value, places), *shown])


def _places(sd: float) -> int:
    """The decimal places that show two significant digits of it."""
    return 1 - math.floor(math.log10(float(f"{sd:.1e}")))


def _needs_a_power(value: float, places: int) -> bool:
    return places > MOST_PLACES and abs(value) < SMALL


def _rounded(number: float, places: int) -> str:
    return f"{round(number, places) + 0:.{max(places, 0)}f}"


def ppm(share: float) -> str:
    """Return a small share in parts per million: to one digit under 10 ppm, and else to two."""
    digits = 1 if share < 1e-5 else 2
    return f"{to_digits(1e6 * share, digits)} ppm"


def listed(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def amplitude_unit(unit: str) -> tuple[float, str]:
    """The factor and the label for showing amplitudes that are in `unit`."""
    return {"m": (1e6, "µm"), "m/s": (1e3, "mm/s"), "V": (1.0, "V")}.get(
        unit, (1.0, "file's units")
    )


def decay_words(mode: Mode) -> str:
    if mode.decay_rate_bound is None:
        return with_error(mode.decay_rate, mode.decay_rate_sd)
    return f"< {mode.decay_rate_bound:.2g}"


def frequency_words(mode: Mode) -> str:
    if math.isnan(mode.frequency_sd_hz) and math.isfinite(mode.frequency_hz):
        return f"{mode.frequency_hz:.12g}"  # an envelope's, as it was stated
    return with_error(mode.frequency_hz, mode.frequency_sd_hz)


def mode_cells(mode: Mode, unit: str) -> list[str]:
    """Number, frequency, decay rate, Q and amplitude, each rounded to its uncertainty."""
    if mode.decay_rate_bound is None:
        q = with_error(mode.q, abs(mode.q * mode.decay_rate_sd / mode.decay_rate))
    elif math.isnan(mode.frequency_hz):
        q = "unknown"
    else:
        q = f"> {math.pi * mode.frequency_hz / mode.decay_rate_bound:.2g}"
    return [
        str(mode.mode),
        frequency_words(mode),
        decay_words(mode),
        q,
        f"{mode.amplitude * amplitude_unit(unit)[0]:.3g}",
    ]


def mode_headings(unit: str) -> list[str]:
    """Return the headings over `mode_cells` and `verdict_cells`."""
    amplitude = f"amplitude ({amplitude_unit(unit)[1]})" if unit else "amplitude"
    return ["mode", "frequency (Hz)", "decay rate (1/s)", "Q", amplitude, "misfit", "verdict"]


def lifetime_cells(mode: Mode, errors: bool = True) -> list[str]:
    """Return the mode's damping ratio and its lifetime, with their errors or else to three digits.

    Their relative error is that of the decay rate.
    """
    if (bound := mode.decay_rate_bound) is not None:
        largest_ratio = bound / math.hypot(bound, 2 * math.pi * mode.frequency_hz)
        ratio = "unknown" if math.isnan(largest_ratio) else f"< {largest_ratio:.2g}"
        return [ratio, f"> {1 / bound:.2g}"]
    values = (mode.damping_ratio, mode.lifetime_s)
    if not errors:
        return ["unknown" if math.isnan(value) else f"{value:.3g}" for value in values]
    relative_sd = mode.decay_rate_sd / mode.decay_rate
    return [with_error(value, abs(value * relative_sd)) for value in values]


def verdict_cells(mode: Mode) -> list[str]:
    """Return the mode's misfit and its verdict, as a table shows them."""
    return [f"{100 * mode.misfit:.1f} %", verdict_word(mode)]


def verdict_word(mode: Mode) -> str:
    """Return the verdict, in capitals if the number must not be used."""
    return mode.verdict if mode.reliable else mode.verdict.upper()


def flag_words(mode: Mode) -> str:
    return " ".join(mode.flags + ("(from the poles)",) * (mode.decay_from == "poles"))


def mode_ranges(numbers: Iterable[int]) -> str:
    """Return rising mode numbers as they are typed, such as "1-3, 7"."""
    runs = itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    ranges = ([number for _, number in run] for _, run in runs)
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in ranges)
