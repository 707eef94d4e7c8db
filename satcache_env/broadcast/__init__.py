"""Content broadcast: which file each satellite sends in each slot."""

INDEXES_FORWARDS = True
