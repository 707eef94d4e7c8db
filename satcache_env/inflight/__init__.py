"""In-flight connectivity: which inter-satellite links are raised in each slot."""

INDEXES_FORWARDS = True
