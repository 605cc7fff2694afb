"""Where a campaign's models fail, and what its data cannot tell, in sentences."""
