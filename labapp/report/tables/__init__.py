"""Results as tables of text, as CSV and as JSON."""
