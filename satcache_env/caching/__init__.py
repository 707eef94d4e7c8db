"""Cooperative caching: where each request is cached and served from."""

INDEXES_FORWARDS = True
