"""What is shown of the results: tables, charts, figures, findings and the page."""
