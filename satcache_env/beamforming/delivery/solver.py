"""The fast delivery solver: whom to serve, from which access points, with which weights."""

import math

from satcache_env.beamforming.delivery.clustering import (
    count_spare_fetches,
    descend,
    find_audible,
    improve,
)
from satcache_env.beamforming.delivery.interference import split_channel
from satcache_env.beamforming.delivery.settle import PATIENCE, settle
from satcache_env.beamforming.delivery.task import NONE, SINR_MARGIN, Work, copy_plan, forget_prices
from satcache_env.beamforming.delivery.weights import adopt, aim
from satcache_env.compiled.kernel import inlined, kernel, spliced

_RESCUES = 4  # times that links are chosen again before a user is given up
_LAST_PATIENCE = 12.0
_THRIFTY_FETCH = 0.25  # of an outage


@kernel
def deliver(work: Work) -> None:
    """Solve `work.task` into `work.best`. The answer depends on nothing else."""
    network, best = work.task.network, work.best
    split_channel(work)
    forget_prices(best)
    best.admitted.fill(False)
    best.links.fill(False)
    best.weights.fill(0)
    best.cost_w = network.outage_cost_w * len(best.admitted)
    _find_servable(work)
    find_audible(work)
    _order_streams(work)
    # Streams that only saved power may take the fetches that others cannot do without.
    for fetch_w in (network.fetch_cost_w, _THRIFTY_FETCH * network.outage_cost_w):
        _build(work, fetch_w)
        if not (_lost_users(work) and _backhaul_is_full(work)):
            break
    improve(work)
    if _lost_users(work) and _readmit(work):
        improve(work)


@inlined
def _find_servable(work: Work) -> None:
    """Those who could be served if they had the network to themselves."""
    task, network = work.task, work.task.network
    for user in range(len(work.servable)):
        amplitude = 0.0
        for point in range(len(network.points)):
            may_fetch = network.most_fetches[network.points[point].node] > 0
            if may_fetch or task.free[task.user_stream[user], point]:
                amplitude += task.reach[user, point]
        work.servable[user] = amplitude**2 > SINR_MARGIN * network.target_sinr


@inlined
def _order_streams(work: Work) -> None:
    """Those that lean on the satellite choose first, since they have the least choice."""
    task, order, ground_reach = work.task, work.stream_order, work.urgency
    ground_reach.fill(math.inf)
    for user in range(len(work.servable)):
        if work.servable[user]:
            reach, stream = 0.0, task.user_stream[user]
            for point in range(task.network.beams, len(work.point_w)):
                reach += task.reach[user, point]
            ground_reach[stream] = min(ground_reach[stream], reach)
    for stream in range(task.streams):
        place = stream
        while place > 0 and ground_reach[order[place - 1]] > ground_reach[stream]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = stream


@spliced
def _build(work: Work, fetch_w: float) -> None:
    """From the free links, find a feasible plan, giving up the dearest users if need be."""
    task, plan = work.task, work.trial
    for user in range(len(plan.admitted)):
        plan.admitted[user] = work.servable[user]
    for stream in range(task.streams):
        for point in range(len(work.point_w)):
            plan.links[stream, point] = task.free[stream, point]
    for _ in range(len(plan.admitted)):
        forget_prices(plan)
        _choose_links(work, fetch_w)
        _choose_links(work, fetch_w)  # again, now that every stream has prices
        if _settle_or_rescue(work, fetch_w):
            return
        dearest, outages = NONE, 1
        for user in range(len(plan.admitted)):
            if not plan.admitted[user]:
                outages += 1
            elif dearest == NONE or plan.user_price[user] > plan.user_price[dearest]:
                dearest = user
        if outages * task.network.outage_cost_w >= work.best.cost_w:
            return
        plan.admitted[dearest] = False


@kernel
def _choose_links(work: Work, fetch_w: float) -> bool:
    """One sweep in which each stream also picks its links. Returns whether any changed."""
    moved = False
    for place in range(work.task.streams):
        stream = work.stream_order[place]
        moved |= descend(work, stream, fetch_w)
        if _drop_unreached(work, stream):
            descend(work, stream, fetch_w)
        if work.aim_is_stale:
            aim(work, stream)
        adopt(work, stream)
    return moved


@inlined
def _drop_unreached(work: Work, stream: int) -> bool:
    """Where backhaul has run out, a member may be beyond all of the stream's links."""
    task, plan, dropped = work.task, work.trial, False
    for user in range(len(plan.admitted)):
        if task.user_stream[user] == stream and plan.admitted[user]:
            amplitude = 0.0
            for point in range(len(work.point_w)):
                amplitude += plan.links[stream, point] * task.reach[user, point]
            if amplitude**2 < task.network.target_sinr:
                plan.admitted[user], dropped = False, True
    return dropped


@kernel
def _settle_or_rescue(work: Work, fetch_w: float) -> bool:
    """A failure leaves high prices where the trouble is, and those steer the next choice."""
    patience, rescues = PATIENCE, 0
    while not settle(work, patience):
        if patience == _LAST_PATIENCE:
            return False
        if rescues < _RESCUES and _choose_links(work, fetch_w):
            forget_prices(work.trial)
        else:
            patience = _LAST_PATIENCE
        rescues += 1
    return True


@inlined
def _lost_users(work: Work) -> int:
    lost = 0
    for user in range(len(work.servable)):
        lost += work.servable[user] and not work.best.admitted[user]
    return lost


@inlined
def _backhaul_is_full(work: Work) -> bool:
    count_spare_fetches(work)
    full = False
    for node in range(len(work.spare_fetches)):
        full |= work.spare_fetches[node] == 0 < work.task.network.most_fetches[node]
    return full


@spliced
def _readmit(work: Work) -> bool:
    """Users given up early may fit now that others have gone, or links have been freed."""
    task, before_w = work.task, work.best.cost_w
    for user in range(len(work.servable)):
        if work.servable[user] and not work.best.admitted[user]:
            stream = task.user_stream[user]
            copy_plan(task, work.best, work.trial)
            work.trial.admitted[user] = True
            descend(work, stream, task.network.fetch_cost_w)
            if not _drop_unreached(work, stream):
                _settle_or_rescue(work, task.network.fetch_cost_w)
    return work.best.cost_w < before_w
