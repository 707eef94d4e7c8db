"""Delivering one slot: who is served, from which access points, and with which weights."""

INDEXES_FORWARDS = True
LOOPS_ARE_SHORT = True
