"""The five views, in the order of a day at the bench."""
