"""Cooperative multicast beamforming: where beams point, and what is cached."""

INDEXES_FORWARDS = True
LOOPS_ARE_SHORT = True
