"""Searching for a better training config."""
