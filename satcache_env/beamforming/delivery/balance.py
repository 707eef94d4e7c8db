"""Powers and prices for fixed directions.

Repeating `weights.aim` alone creeps when streams crowd one beam. But with the directions held,
the least powers solve a small linear system, and so do the users' prices.
"""

import math

from satcache_env.beamforming.delivery.task import NONE, SINR_MARGIN, Work, point_power, scaled
from satcache_env.compiled.kernel import inlined, kernel

_MOST_ROUNDS = 8
_SLACK = 1e-4  # well within the margin


@kernel
def balance(work: Work) -> bool:
    """Scale the trial's streams so that every admitted user is just served, if any scales do."""
    work.scales.fill(1)
    _find_binding_users(work)
    for _ in range(_MOST_ROUNDS):
        _pose_powers(work)
        if not _solve(work):
            return False
        if _find_binding_users(work):
            _scale_streams(work)
            _pose_prices(work)
            if _solve(work):
                for user in range(len(work.trial.user_price)):
                    work.trial.user_price[user] *= work.scales[work.task.user_stream[user]]
            return True
    return False


@kernel
def _find_binding_users(work: Work) -> bool:
    """Each stream's worst-off member at the present scales. Returns whether all are served."""
    task, plan, scales, urgency = work.task, work.trial, work.scales, work.urgency
    sinr, served = SINR_MARGIN * task.network.target_sinr, True
    for stream in range(task.streams):
        work.binding_user[stream], urgency[stream] = NONE, 0.0
    for user in range(len(plan.admitted)):
        if plan.admitted[user]:
            own, noise = task.user_stream[user], 1.0
            for stream in range(task.streams):
                noise += (stream != own) * scales[stream] * plan.received[stream, user]
            needed_scale = sinr * noise / plan.received[own, user]
            served &= needed_scale <= (1 + _SLACK) * scales[own]
            if needed_scale > urgency[own]:
                work.binding_user[own], urgency[own] = user, needed_scale
    return served


@inlined
def _pose_powers(work: Work) -> None:
    task, received, system = work.task, work.trial.received, work.system
    sinr = SINR_MARGIN * task.network.target_sinr
    for own in range(task.streams):
        user = work.binding_user[own]
        for stream in range(task.streams):
            system[own, stream] = 0.0 if user == NONE else -sinr * received[stream, user]
        system[own, own] = 1.0 if user == NONE else received[own, user]
        work.scales[own] = 0.0 if user == NONE else sinr


@inlined
def _pose_prices(work: Work) -> None:
    """What a stream's members pay covers its power, and the harm that it does to other users."""
    task, plan, system = work.task, work.trial, work.system
    sinr = SINR_MARGIN * task.network.target_sinr
    for stream in range(task.streams):
        for other in range(task.streams):
            system[stream, other] = 0.0
        for user in range(len(plan.admitted)):
            paid, other = (
                plan.user_price[user] * plan.received[stream, user],
                task.user_stream[user],
            )
            system[stream, other] += paid if other == stream else -sinr * paid
        if work.binding_user[stream] == NONE:
            system[stream, stream] = 1.0
        work.scales[stream] = 0.0
        for point in range(len(plan.point_price)):
            if plan.links[stream, point]:
                sent_w = point_power(task.network, plan.weights, stream, point)
                work.scales[stream] += plan.point_price[point] * sent_w


@inlined
def _scale_streams(work: Work) -> None:
    task, plan = work.task, work.trial
    plan.interference.fill(0)
    for stream in range(task.streams):
        scale = work.scales[stream]
        root = math.sqrt(scale)
        for antenna in range(plan.weights.shape[1]):
            plan.weights[stream, antenna] = scaled(plan.weights[stream, antenna], root)
        for user in range(len(plan.admitted)):
            plan.received[stream, user] = received = scale * plan.received[stream, user]
            plan.interference[user] += (task.user_stream[user] != stream) * received


@kernel
def _solve(work: Work) -> bool:
    """Gauss's elimination, from `scales` into `scales`.

    No entry off the diagonal is positive, so a positive answer exists just if every pivot is.
    """
    system, scales, size = work.system, work.scales, work.task.streams
    for i in range(size):
        if not system[i, i] > 0:
            return False
        system[i, i] = inverse = 1 / system[i, i]
        for row in range(i + 1, size):
            multiple = system[row, i] * inverse
            for column in range(i + 1, size):
                system[row, column] -= multiple * system[i, column]
            scales[row] -= multiple * scales[i]
    for i in range(size - 1, -1, -1):
        rest = scales[i]
        for column in range(i + 1, size):
            rest -= system[i, column] * scales[column]
        scales[i] = rest * system[i, i]
    return True
