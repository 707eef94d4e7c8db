"""One slot's delivery: what is asked of it, a plan for it, and room for the solver to work."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from satcache_env.compiled.kernel import inlined, kernel
from satcache_env.compiled.quads import quad_zeros
from satcache_env.compiled.struct import (
    Flags,
    Flags2D,
    Floats,
    Floats2D,
    Floats3D,
    Ints,
    Records,
    SharedStruct,
    Struct,
    record,
)

Complexes = Annotated[NDArray[np.complex128], 1]
Complexes2D = Annotated[NDArray[np.complex128], 2]
Complexes3D = Annotated[NDArray[np.complex128], 3]

NONE = -1
SATELLITE = 0  # the first node; the base stations follow
REAL, IMAGINARY = range(2)
SINR_MARGIN = 1.002  # solvers aim this far above the target, so that rounding loses nobody

POINT = record(node=np.int32, first_antenna=np.int32, stop_antenna=np.int32, limit_w=np.float64)
MEMBER = record(
    user=np.int32,
    amplitude=np.float64,  # what it needs, given the present interference
    strength=np.float64,  # the squared length of its whitened channel
    coefficient=np.complex128,
)


class Network(SharedStruct):
    """What is the same in every slot. The access points are the beams, then the base stations."""

    beams: int
    multicast: bool
    target_sinr: float
    rate_mbps: float
    fetch_cost_w: float
    outage_cost_w: float
    total_limit_w: float
    points: Annotated[Records, POINT]
    most_fetches: Ints  # of each node, in a slot
    cache_size: Ints
    period_slots: int
    steer_km: float
    half_angle_sine: float
    pattern: Floats  # see `pattern.py`


class Task(Struct):
    network: Network
    streams: int
    user_stream: Ints
    stream_content: Ints
    free: Flags2D  # (stream, point): whether the point's node holds the content
    channel: Complexes2D  # (user, antenna), over the noise amplitude
    gain: Floats2D  # (user, point): the squared length of that part of the channel
    reach: Floats2D  # (user, point): the amplitude that the point's whole power would give


class Plan(Struct):
    cost_w: float
    admitted: Flags
    links: Flags2D  # (stream, point)
    weights: Complexes2D  # (stream, antenna)
    received: Floats2D  # (stream, user): power over the noise
    interference: Floats
    user_price: Floats
    point_price: Floats


class Work(Struct):
    task: Task
    trial: Plan
    best: Plan  # always feasible
    channel_parts: Floats3D  # (antenna, REAL or IMAGINARY, user), with the users padded for quads

    # One stream's weights, over only the antennas of its links
    size: int
    antennas: Ints
    factor: Complexes2D
    heard: Floats3D  # like `channel_parts`
    by_user: Floats
    admitted_count: int
    admitted_users: Ints
    member_count: int  # of those, the ones that hear something
    members: Annotated[Records, MEMBER]
    member_order: Ints
    whitened: Complexes2D  # (member, antenna)
    aimed: Complexes
    aim_is_stale: bool  # whether a move was tried after the links in force were aimed

    # All streams together
    system: Floats2D
    scales: Floats
    binding_user: Ints
    urgency: Floats
    stream_order: Ints
    point_w: Floats
    point_push: Floats
    spare_fetches: Ints
    servable: Flags
    audible: Flags2D  # (stream, point): whether any member hears the point well enough to fetch


def new_work(network: Network, users: int, streams: int) -> Work:
    points, antennas = len(network.points), int(network.points["stop_antenna"][-1])

    def plan() -> Plan:
        return Plan(
            admitted=np.zeros(users),
            links=np.zeros((streams, points)),
            weights=np.zeros((streams, antennas)),
            received=np.zeros((streams, users)),
            interference=np.zeros(users),
            user_price=np.zeros(users),
            point_price=np.zeros(points),
        )

    task = Task(
        network=network,
        user_stream=np.zeros(users),
        stream_content=np.zeros(streams),
        free=np.zeros((streams, points)),
        channel=np.zeros((users, antennas)),
        gain=np.zeros((users, points)),
        reach=np.zeros((users, points)),
    )
    return Work(
        task=task,
        trial=plan(),
        best=plan(),
        factor=np.zeros((antennas, antennas)),
        by_user=quad_zeros(users),
        audible=np.zeros((streams, points)),
        members=np.zeros(users, MEMBER),
        whitened=np.zeros((users, antennas)),
        system=np.zeros((streams, streams)),
        spare_fetches=np.zeros(len(network.most_fetches)),
        **{name: np.zeros(antennas) for name in ("antennas", "aimed")},
        **{name: quad_zeros(antennas, 2, users) for name in ("channel_parts", "heard")},
        **{name: np.zeros(users) for name in ("admitted_users", "member_order", "servable")},
        **{n: np.zeros(streams) for n in ("scales", "binding_user", "urgency", "stream_order")},
        **{name: np.zeros(points) for name in ("point_w", "point_push")},
    )


@inlined
def power(amplitude: complex) -> float:
    return amplitude.real * amplitude.real + amplitude.imag * amplitude.imag


@inlined
def scaled(amplitude: complex, by: float) -> complex:
    """Numba would make `by` complex first, and multiply twice as much."""
    return complex(amplitude.real * by, amplitude.imag * by)


@inlined
def point_power(network: Network, rows: Complexes2D, row: int, point: int) -> float:
    """The squared length of a point's part of one stream's weights, or one user's channel."""
    total = 0.0
    for antenna in range(network.points[point].first_antenna, network.points[point].stop_antenna):
        total += power(rows[row, antenna])
    return total


@kernel
def copy_plan(task: Task, source: Plan, target: Plan) -> None:
    target.cost_w = source.cost_w
    for stream in range(task.streams):
        for point in range(len(source.point_price)):
            target.links[stream, point] = source.links[stream, point]
        for antenna in range(source.weights.shape[1]):
            target.weights[stream, antenna] = source.weights[stream, antenna]
        for user in range(len(source.admitted)):
            target.received[stream, user] = source.received[stream, user]
    for user in range(len(source.admitted)):
        target.admitted[user] = source.admitted[user]
        target.interference[user] = source.interference[user]
        target.user_price[user] = source.user_price[user]
    for point in range(len(source.point_price)):
        target.point_price[point] = source.point_price[point]


@inlined
def forget_prices(plan: Plan) -> None:
    plan.received.fill(0)
    plan.interference.fill(0)
    plan.user_price.fill(0)
    plan.point_price.fill(1)
