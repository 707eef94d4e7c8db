"""Which access points send a stream. Free links are always on; paid ones change one at a time.

A move drops a paid link, adds one, or does both. Moves are ranked with the prices frozen, which
takes one small factorisation each, so the work grows with the points and not with their subsets.
"""

import math

from satcache_env.beamforming.delivery.settle import PATIENCE, settle
from satcache_env.beamforming.delivery.task import NONE, Work, copy_plan, power
from satcache_env.beamforming.delivery.weights import UNREACHED_W, adopt, aim, aim_under
from satcache_env.compiled.kernel import inlined, kernel

_WORTHWHILE = 0.01  # of a stream's priced power
_FAINT = 0.15  # of the needed amplitude: a point that gives no member this is seldom worth a fetch
_HOPE = 0.4  # of a fetch: frozen prices miss how others adapt, so near misses are tried too
_MOST_PASSES = 4
_MOST_TRIES = 3


@inlined
def find_audible(work: Work) -> None:
    task, faint = work.task, _FAINT * math.sqrt(work.task.network.target_sinr)
    work.audible.fill(False)
    for user, stream in enumerate(task.user_stream):
        for point in range(len(work.point_w)):
            work.audible[stream, point] |= task.reach[user, point] > faint


@kernel
def descend(work: Work, stream: int, fetch_w: float) -> bool:
    """Make the stream's best-ranked moves, unconfirmed. Returns whether there was any."""
    moved = False
    for _ in range(2 * len(work.point_w)):
        _, dropped, added = _best_move(work, stream, fetch_w, math.inf, 0.0)
        if dropped == added:
            break
        _flip(work, stream, dropped, added)
        moved = True
    return moved


@kernel
def improve(work: Work) -> None:
    """Try promising moves on the best plan, and keep those that `settle` confirms."""
    task, streams = work.task, work.task.streams
    unchanged = 0
    copy_plan(task, work.best, work.trial)
    for turn in range(_MOST_PASSES * streams):
        stream, before_w, ceiling_w = turn % streams, work.best.cost_w, math.inf
        unchanged += 1
        for _ in range(_MOST_TRIES):
            ceiling_w, dropped, added = _best_move(
                work, stream, task.network.fetch_cost_w, ceiling_w, _HOPE
            )
            if dropped == added:
                break
            _flip(work, stream, dropped, added)
            aim(work, stream)  # first, so that the sweep finds the others answering it
            adopt(work, stream)
            settle(work, PATIENCE)
            copy_plan(task, work.best, work.trial)
            if work.best.cost_w < before_w:
                unchanged = 0
                break
        if unchanged == streams:
            break


@kernel
def count_spare_fetches(work: Work) -> None:
    task, network = work.task, work.task.network
    for node in range(len(work.spare_fetches)):
        work.spare_fetches[node] = network.most_fetches[node]
    for stream in range(task.streams):
        for point in range(len(network.points)):
            work.spare_fetches[network.points[point].node] -= _is_paid(work, stream, point)


@kernel
def _best_move(
    work: Work, stream: int, fetch_w: float, ceiling_w: float, hope: float
) -> tuple[float, int, int]:
    """The greatest gain below `ceiling_w`, and the points dropped and added, each maybe NONE."""
    points = len(work.point_w)
    now_w = aim(work, stream) + _overload_penalty_w(work, stream)
    best_w, best_dropped, best_added = _WORTHWHILE * min(now_w, fetch_w), NONE, NONE
    work.aim_is_stale = False
    count_spare_fetches(work)
    for dropped in range(NONE, points):
        if dropped != NONE and not _is_paid(work, stream, dropped):
            continue
        for added in range(NONE, points):
            saved_w = fetch_w * (int(dropped != NONE) - int(added != NONE))
            saved_w += hope * abs(saved_w)
            if dropped == added or now_w + saved_w <= best_w:
                continue
            if added != NONE and not _may_add(work, stream, dropped, added):
                continue
            _flip(work, stream, dropped, added)
            gain_w, limit_w = -math.inf, now_w + saved_w - best_w
            if _might_cost_under(work, stream, limit_w):
                work.aim_is_stale = True
                gain_w = now_w + saved_w - aim_under(work, stream, limit_w)
                if gain_w > best_w:
                    gain_w -= _overload_penalty_w(work, stream)
            _flip(work, stream, dropped, added)
            if best_w < gain_w < ceiling_w:
                best_w, best_dropped, best_added = gain_w, dropped, added
    return best_w, best_dropped, best_added


@inlined
def _might_cost_under(work: Work, stream: int, limit_w: float) -> bool:
    """A quick test, which leaves out the harm to others, and all members but one at a time."""
    task, plan = work.task, work.trial
    for place in range(work.admitted_count):
        user = work.admitted_users[place]
        gain = 0.0
        for point in range(len(plan.point_price)):
            gain += plan.links[stream, point] * task.gain[user, point]
        needed = task.network.target_sinr * (1 + plan.interference[user])
        if min(needed / gain, UNREACHED_W) >= limit_w:
            return False
    return True


@inlined
def _is_paid(work: Work, stream: int, point: int) -> bool:
    return work.trial.links[stream, point] and not work.task.free[stream, point]


@inlined
def _flip(work: Work, stream: int, dropped: int, added: int) -> None:
    for point in (dropped, added):
        if point != NONE:
            work.trial.links[stream, point] = not work.trial.links[stream, point]


@inlined
def _may_add(work: Work, stream: int, dropped: int, added: int) -> bool:
    points = work.task.network.points
    node = points[added].node
    freed = dropped != NONE and points[dropped].node == node
    if work.trial.links[stream, added] or work.spare_fetches[node] + freed < 1:
        return False
    return work.audible[stream, added]


@kernel
def _overload_penalty_w(work: Work, stream: int) -> float:
    """Above 0 if the weights just aimed would overload a point all by themselves."""
    network = work.task.network
    excess, i = 0.0, 0
    for point in range(len(network.points)):
        if work.trial.links[stream, point]:
            sent_w, entry = 0.0, network.points[point]
            for _ in range(entry.stop_antenna - entry.first_antenna):
                sent_w += power(work.aimed[i])
                i += 1
            excess += max(sent_w / entry.limit_w - 1, 0.0)
    return network.outage_cost_w * math.log1p(excess) if excess else 0.0
