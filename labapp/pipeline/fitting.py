"""Choosing how a run is fitted: as the options ask, or as suits what was recorded."""

from contextlib import suppress
from dataclasses import replace

from analysis import FitError, TooShortForSeries
from analysis.modes.judge.series import CURE
from labapp.pipeline import no_string
from labapp.pipeline.each import fit_each
from labapp.pipeline.envelope import as_envelope
from labapp.pipeline.options import FitOptions
from labapp.pipeline.run_fit import RunFit, fit_signal
from labapp.pipeline.signal import displacement
from labapp.storage.run import Run


def fit_run(run: Run, options: FitOptions | None = None) -> RunFit:
    """Fit a run's free decay, or with the option `each` all that it holds."""
    run, options = as_envelope(run, options or FitOptions(), "This record")
    if options.each:
        return fit_each(run, options)
    return fit_signal(run.info, displacement(run, options), options)


def fit_as_it_suits(run: Run, options: FitOptions) -> RunFit:
    """Fit a run as `fit_run` does, unless it turns out to be of no string.

    A recording that never said what it is of then gets the resonator's fit, with a warning.
    """
    if not no_string.may_be_no_string(run.info, options):
        return fit_run(run, options)
    try:
        as_string = fit_run(run, options)
    except TooShortForSeries:
        if as_resonator := _as_resonator(run, options, no_string.TOO_SHORT):
            return as_resonator
        raise
    reason = no_string.why_no_string(as_string, has_every_mode=not options.modes)
    if reason is None:
        return as_string
    if as_resonator := _as_resonator(run, options, reason):
        return as_resonator
    # The resonator's fit has been tried in vain, so it is not proposed.
    advice = (as_string.fit.advice or "").replace(CURE, "").strip()
    return replace(as_string, fit=replace(as_string.fit, advice=advice or None))


def _as_resonator(run: Run, options: FitOptions, reason: str) -> RunFit | None:
    """Return the resonator's fit with a remark on why it was made, or None if it has no mode."""
    with suppress(FitError):
        result = fit_run(run, replace(options, series="none"))
        if result.fit.modes:
            return replace(result, remarks=(no_string.fitted_as_resonator(reason), *result.remarks))
    return None
