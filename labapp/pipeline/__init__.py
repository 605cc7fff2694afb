"""From a run to its modes, for one run and for a campaign."""
