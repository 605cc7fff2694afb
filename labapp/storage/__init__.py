"""Run files, campaigns, and readers of other formats."""
