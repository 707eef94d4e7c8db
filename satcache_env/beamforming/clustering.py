"""Which access points send a stream. Free links are always on; paid ones change one at a time.

A move drops a paid link, adds one, or does both. Moves are ranked with the prices frozen, which
takes one small factorisation each, so the work grows with the points and not with their subsets.
"""

import math

from satcache_env.beamforming.settle import settle
from satcache_env.beamforming.task import NONE, Work, copy_plan, power
from satcache_env.beamforming.weights import adopt, aim
from satcache_env.support.kernel import inlined, kernel

_WORTHWHILE = 0.02  # of a stream's priced power
_FAINT = 0.15  # of the needed amplitude: a point that gives no member this is seldom worth a fetch
_MOST_PASSES = 4
_MOST_TRIES = 3


@kernel
def descend(work: Work, stream: int, fetch_w: float) -> bool:
    """Make the stream's best-ranked moves, unconfirmed. Returns whether there was any."""
    moved = False
    for _ in range(2 * len(work.point_w)):
        _, dropped, added = _best_move(work, stream, fetch_w, math.inf)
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
                work, stream, task.network.fetch_cost_w, ceiling_w
            )
            if dropped == added:
                break
            _flip(work, stream, dropped, added)
            aim(work, stream)  # first, so that the sweep finds the others answering it
            adopt(work, stream)
            settle(work)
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
def _best_move(work: Work, stream: int, fetch_w: float, ceiling_w: float) -> tuple[float, int, int]:
    """The greatest gain below `ceiling_w`, and the points dropped and added, each maybe NONE."""
    points = len(work.point_w)
    now_w = _ranked_cost_w(work, stream)
    best_w, best_dropped, best_added = _WORTHWHILE * min(now_w, fetch_w), NONE, NONE
    count_spare_fetches(work)
    for dropped in range(NONE, points):
        if dropped != NONE and not _is_paid(work, stream, dropped):
            continue
        for added in range(NONE, points):
            saved_w = fetch_w * (int(dropped != NONE) - int(added != NONE))
            if dropped == added or now_w + saved_w <= best_w:
                continue
            if added != NONE and not _may_add(work, stream, dropped, added, now_w > 3 * fetch_w):
                continue
            _flip(work, stream, dropped, added)
            gain_w = now_w + saved_w - _ranked_cost_w(work, stream)
            _flip(work, stream, dropped, added)
            if best_w < gain_w < ceiling_w:
                best_w, best_dropped, best_added = gain_w, dropped, added
    return best_w, best_dropped, best_added


@inlined
def _is_paid(work: Work, stream: int, point: int) -> bool:
    return work.trial.links[stream, point] and not work.task.free[stream, point]


@inlined
def _flip(work: Work, stream: int, dropped: int, added: int) -> None:
    for point in (dropped, added):
        if point != NONE:
            work.trial.links[stream, point] = not work.trial.links[stream, point]


@inlined
def _may_add(work: Work, stream: int, dropped: int, added: int, dear: bool) -> bool:
    """A `dear` stream may also gain from a far point, which cancels its interference."""
    task, points = work.task, work.task.network.points
    node = points[added].node
    freed = dropped != NONE and points[dropped].node == node
    if work.trial.links[stream, added] or work.spare_fetches[node] + freed < 1:
        return False
    if dear and dropped == NONE:
        return True
    faint = _FAINT * math.sqrt(task.network.target_sinr)
    for user in range(len(task.user_stream)):
        if task.user_stream[user] == stream and task.reach[user, added] > faint:
            return True
    return False


@kernel
def _ranked_cost_w(work: Work, stream: int) -> float:
    """The stream's priced power, and a penalty if it alone would overload a point."""
    network = work.task.network
    cost_w, excess, i = aim(work, stream), 0.0, 0
    for point in range(len(network.points)):
        if work.trial.links[stream, point]:
            sent_w, entry = 0.0, network.points[point]
            for _ in range(entry.stop_antenna - entry.first_antenna):
                sent_w += power(work.aimed[i])
                i += 1
            excess += max(sent_w / entry.limit_w - 1, 0.0)
    return cost_w + network.outage_cost_w * math.log1p(excess) if excess else cost_w
