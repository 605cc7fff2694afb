"""The one kind of plot that every view uses, with its series and its tools."""
