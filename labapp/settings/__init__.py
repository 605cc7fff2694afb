"""Rig and sequence files: TOML, validated."""
