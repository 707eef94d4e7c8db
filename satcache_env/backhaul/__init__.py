"""Image backhaul: routing, storing and compressing images against their deadlines."""

INDEXES_FORWARDS = True
LOOPS_ARE_SHORT = True
