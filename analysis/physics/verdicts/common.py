"""What is said alike of a fit to the decay rates and of a fit to the frequencies."""

from analysis.physics.regression import ModelFit
from analysis.physics.uncertainty import AMPLITUDE, STRAINED


def strained_inputs(model: ModelFit) -> list[str]:
    """Return a sentence for each input that the fit moves far from its stated value."""
    if model.misses:  # Then its pulls mean nothing.
        return []
    return [
        f"The fit moves the {name} by {pull:+.1f} times its stated uncertainty. Check both."
        for name, pull in model.pulls.items()
        if abs(pull) > STRAINED and name != AMPLITUDE
    ]


def inseparable(model: ModelFit) -> list[str]:
    """Return a sentence if the data cannot tell some of the model's parameters apart."""
    if model.inseparable:
        pairs = "; ".join(f"{first} from {second}" for first, second in model.inseparable)
        return [f'In "{model.name}", the data can hardly separate {pairs}.']
    return []


def to_digits(value: float, digits: int) -> str:
    """Return the value rounded to so many significant digits, as "1030" and not as "1.03e+03"."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:g}"


def percent(share: float) -> str:
    """Return the share's size in per cent: to one digit under 1 %, and else to two."""
    digits = 1 if abs(share) < 0.01 else 2
    return f"{to_digits(100 * abs(share), digits)} %"
