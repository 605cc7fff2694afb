"""A campaign's answer in two or three sentences, for the top of the report and for an alert."""

from labapp.report.findings.conclusions import findings
from labapp.report.overview import Overview


def answer(overview: Overview) -> list[str]:
    """Return the sentences that someone should read first."""
    if overview.models is None:
        return [overview.why_no_models]
    return [*overview.models.caveats, *findings(overview.models)][:3]
