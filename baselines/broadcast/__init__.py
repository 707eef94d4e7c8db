"""The baselines of broadcast."""
