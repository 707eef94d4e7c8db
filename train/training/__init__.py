"""Configs, run folders and the trainer."""
