class FitError(ValueError):
    """The samples or the settings cannot be fitted. The message says why."""
