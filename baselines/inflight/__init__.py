"""The baselines of in-flight connectivity."""
