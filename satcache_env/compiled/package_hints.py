"""What a package says of its kernels, by constants in its `__init__.py`.

`INDEXES_FORWARDS = True`: no index counts from the end, so a negative one is out of bounds. Testing
each index's sign takes a fifth of the time of code that follows chains of records.

`LOOPS_ARE_SHORT = True`: most loops make a few turns, and would only be slowed by unrolling.
"""

import sys
from types import FunctionType
from typing import NamedTuple


class Hints(NamedTuple):
    indexes_forwards: bool
    loops_are_short: bool


def hints_of(function: FunctionType) -> Hints:
    package = sys.modules.get(function.__module__.rpartition(".")[0])
    return Hints(*(getattr(package, hint.upper(), False) for hint in Hints._fields))
