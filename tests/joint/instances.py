"""Instances of the joint problem, small enough to work by hand or by brute force."""

import itertools

import numpy as np

RULES = {"slot_s": 10, "patience_slots": 2, "lead_slots": 1, "beams": 1, "terminals": 1}
RULES |= {"cache_files": 1, "setup_share": 0.5, "files_per_bit": 1.0}


def instance_of(slots, initial_cache, cells=1, files=3, **rules):
    """A slot needs only the keys that have rows."""
    empty = {key: [] for key in ("coverage", "overlap", "links", "feeders", "requests")}
    sizes = {"satellites": len(initial_cache), "cells": cells, "files": files}
    given = {"initial_cache": initial_cache, "slots": [empty | slot for slot in slots]}
    return {"format": 1, "problem": "joint", **sizes, **RULES, **rules, **given}


def random_instance(seed):
    """Two satellites, two cells, three files and two slots."""
    rng = np.random.default_rng(seed)

    def some(chance, *counts):
        return [row for row in itertools.product(*map(range, counts)) if rng.random() < chance]

    def slot():
        covered = some(0.55, 2, 2)
        return {
            "coverage": [(*pair, float(rng.choice([1, 3]))) for pair in covered],
            "overlap": [(s, 0, 1, 0.4) for s in range(2) if {(s, 0), (s, 1)} <= set(covered)],
            "links": [(a, b, int(rng.integers(1, 3)), 9) for a, b in some(0.8, 2, 2) if a < b],
            "feeders": [(*satellite, 1) for satellite in some(0.3, 2)],
            "requests": [(*pair, int(rng.integers(1, 4))) for pair in some(0.4, 2, 3)],
        }

    caches = rng.integers(3, size=(2, 1)).tolist()
    return instance_of([slot(), slot()], caches, cells=2, beams=int(rng.integers(1, 3)))
