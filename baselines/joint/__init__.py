"""Baselines for the joint problem."""
