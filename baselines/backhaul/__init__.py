"""The baselines of backhaul."""
