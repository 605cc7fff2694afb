class FitError(ValueError):
    """The samples or the settings cannot be fitted. The message says why."""


class TooShortForSeries(FitError):
    """Too few cycles or samples for a string's fit, though enough to fit with no series."""
