"""A resonator that is no string: its peaks follow no series, and may ring for only a few cycles."""
