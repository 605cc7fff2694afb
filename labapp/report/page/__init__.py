"""The report as an HTML page, and the files that go with it."""
