"""Orbits and their files, ground sites, links between satellites, and users' tables."""
