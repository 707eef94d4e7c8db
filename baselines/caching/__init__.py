"""The baselines of caching."""
