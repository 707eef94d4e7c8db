"""The joint problem: links, beams, files, routes and caches, decided in one network."""

INDEXES_FORWARDS = True
LOOPS_ARE_SHORT = True
