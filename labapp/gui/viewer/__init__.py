"""The record viewer: one run or recording, whether or not it can be fitted."""
