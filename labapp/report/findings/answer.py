"""A campaign's answer in two or three sentences, for the top of the report and for an alert."""

from labapp.report.findings.conclusions import verdicts
from labapp.report.overview import Overview


def caveats(overview: Overview) -> list[str]:
    """Return whatever undermines the campaign's numbers, or says why it has no models."""
    return [*overview.models.caveats] if overview.models else [overview.why_no_models]


def answer(overview: Overview) -> list[str]:
    """Return the sentences that someone should read first, with the caveats before the rest."""
    return caveats(overview) + (verdicts(overview.models) if overview.models else [])
