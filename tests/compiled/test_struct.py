import copy
import pickle
from typing import Annotated

import numba
import numpy as np
import pytest

from satcache_env.compiled.struct import Floats2D, Records, SharedStruct, Struct, record

PIPE = record(open=np.bool_, flow=np.float64)


class Plan(SharedStruct):
    rates: Floats2D


class Tank(Struct):
    full: bool
    fills: int
    level: float
    pipes: Annotated[Records, PIPE]
    plan: Plan


@numba.njit
def fill(tank):
    tank.fills += 1
    tank.pipes[1].flow = tank.plan.rates[1, 2]
    tank.level += tank.pipes[1].flow
    tank.full = tank.level > 7


def new_tank():
    return Tank(pipes=np.zeros(2, PIPE), plan=Plan(rates=np.arange(6).reshape(2, 3)))


def test_python_and_kernels_see_each_others_writes():
    tank = new_tank()
    fill(tank)
    assert (tank.fills, tank.level, tank.full, tank.pipes["flow"].tolist()) == (1, 5, False, [0, 5])
    tank.level, tank.plan = 0.5, Plan(rates=np.full((9, 4), 7.0))
    fill(tank)
    assert (tank.fills, tank.level, tank.full) == (2, 7.5, True)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda tank: pickle.loads(pickle.dumps(tank))])
def test_a_copy_has_its_own_memory(clone):
    tank = new_tank()
    twin = clone(tank)
    fill(twin)
    assert (twin.level, tank.level, tank.pipes["flow"].sum()) == (5, 0, 0)


def test_a_field_of_the_wrong_kind_is_refused():
    with pytest.raises(TypeError, match="2 dimensions"):
        Plan(rates=np.zeros(3))
    with pytest.raises(TypeError, match="plan must be"):
        Tank(plan=new_tank())
