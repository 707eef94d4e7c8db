"""One stream's weights, with every other stream and every price held still.

They minimise wᴴAw, where A = diag(point prices) + γ Σ price × hᴴh over the other streams' users,
so that each member's |h·w| covers its present interference. With A = LLᴴ and v = Lᴴw this is the
shortest v that reaches each member's whitened channel, and v is a sum of those channels.
"""

import math

from satcache_env.beamforming.delivery.interference import find_received, price_interference
from satcache_env.beamforming.delivery.task import SINR_MARGIN, Work, power, scaled
from satcache_env.compiled.kernel import inlined, kernel
from satcache_env.compiled.struct import Record

UNREACHED_W = 1e30
_LEAST_PRICE = 0.1  # of what a member would pay alone
_SURE_SHARE = 0.9  # of a member's need, which even passes that stop early cover
_MOST_PASSES = 8
_STILL = 1e-4  # a pass that moves v by less than this share of its power is the last


@inlined
def aim(work: Work, stream: int) -> float:
    """Find the weights for the stream's links in the trial plan; return their priced power."""
    return aim_under(work, stream, math.inf)


@kernel
def aim_under(work: Work, stream: int, limit_w: float) -> float:
    """The same; but infinite, with no weights, if one member alone needs well over the limit."""
    _list_admitted(work, stream)
    _start_matrix(work, stream)
    price_interference(work, stream)
    _factorise(work)
    cost_w = _whiten_members(work)
    if work.member_count:
        neediest = work.members[work.member_order[0]]
        if _SURE_SHARE * neediest.amplitude**2 > limit_w * neediest.strength:
            return math.inf
    cost_w += _cover_members(work) if work.member_count != 1 else _cover_one(work)
    _unwhiten(work)
    return cost_w


@kernel
def adopt(work: Work, stream: int) -> None:
    """Put the weights just aimed into the trial plan, and reprice the stream's members."""
    task, plan = work.task, work.trial
    aimed, antennas, channel = work.aimed, work.antennas, task.channel
    for antenna in range(channel.shape[1]):
        plan.weights[stream, antenna] = 0
    for i in range(work.size):
        plan.weights[stream, antennas[i]] = aimed[i]
    find_received(work)
    for user in range(len(channel)):
        if not plan.admitted[user]:
            plan.user_price[user] = 0.0
        if task.user_stream[user] != stream:
            change = work.by_user[user] - plan.received[stream, user]
            plan.interference[user] = max(plan.interference[user] + change, 0.0)
        plan.received[stream, user] = work.by_user[user]
    _reprice_members(work)


@inlined
def _reprice_members(work: Work) -> None:
    """A member's price is its coefficient over its amplitude, but held up and damped.

    Otherwise one with signal to spare would be priced at nothing and swamped by the other streams,
    then be the dearest in the next sweep, and so on without settling.
    """
    prices = work.trial.user_price
    for m in range(work.member_count):
        member = work.members[m]
        price = math.sqrt(power(member.coefficient)) / member.amplitude
        price = max(price, _LEAST_PRICE / member.strength)
        if work.member_count > 1 and prices[member.user] > 0:
            price = 0.5 * (price + prices[member.user])
        prices[member.user] = price


@inlined
def _list_admitted(work: Work, stream: int) -> None:
    """With no branch, since the processor could not guess it."""
    count = 0
    for user, admitted in enumerate(work.trial.admitted):
        work.admitted_users[count] = user
        count += admitted & (work.task.user_stream[user] == stream)
    work.admitted_count = count


@inlined
def _start_matrix(work: Work, stream: int) -> None:
    points, plan, factor = work.task.network.points, work.trial, work.factor
    size = 0
    for point in range(len(points)):
        if plan.links[stream, point]:
            for antenna in range(points[point].first_antenna, points[point].stop_antenna):
                for j in range(size):
                    factor[size, j] = 0
                factor[size, size] = plan.point_price[point]
                work.antennas[size] = antenna
                size += 1
    work.size = size


@inlined
def _factorise(work: Work) -> None:
    """Cholesky's L, in place, with the reciprocals of its diagonal."""
    factor = work.factor
    for i in range(work.size):
        pivot = factor[i, i].real
        for j in range(i):
            entry = factor[i, j]
            for k in range(j):
                entry -= factor[i, k] * factor[j, k].conjugate()
            factor[i, j] = entry = scaled(entry, factor[j, j].real)
            pivot -= power(entry)
        factor[i, i] = 1 / math.sqrt(max(pivot, 1.0))  # only rounding could take it below 1


@inlined
def _whiten_members(work: Work) -> float:
    """List the members, the neediest first. Returns a penalty for those that hear nothing."""
    task, plan, factor, whitened = work.task, work.trial, work.factor, work.whitened
    members, order = work.members, work.member_order
    count, penalty_w = 0, 0.0
    for listed in range(work.admitted_count):
        user, strength = work.admitted_users[listed], 0.0
        for i in range(work.size):
            entry = task.channel[user, work.antennas[i]].conjugate()
            for j in range(i):
                entry -= factor[i, j] * whitened[count, j]
            whitened[count, i] = entry = scaled(entry, factor[i, i].real)
            strength += power(entry)
        needed = SINR_MARGIN * task.network.target_sinr * (1 + plan.interference[user])
        if not needed < UNREACHED_W * strength:
            penalty_w += UNREACHED_W
            continue
        member, place = members[count], count
        member.user, member.amplitude, member.strength = user, math.sqrt(needed), strength
        member.coefficient = 0j
        while place > 0:
            before = members[order[place - 1]]
            if before.amplitude**2 * strength >= needed * before.strength:
                break
            order[place] = order[place - 1]
            place -= 1
        order[place] = count
        count += 1
    work.member_count = count
    return penalty_w


@inlined
def _cover_one(work: Work) -> float:
    member = work.members[0]
    member.coefficient = coefficient = member.amplitude / member.strength
    for i in range(work.size):
        work.aimed[i] = scaled(work.whitened[0, i], coefficient)
    return coefficient * member.amplitude


@inlined
def _cover_members(work: Work) -> float:
    """Give each member in turn the least coefficient that covers it. Returns |v|²."""
    aimed, whitened, size = work.aimed, work.whitened, work.size
    for i in range(size):
        aimed[i] = 0
    first_w = 0.0
    for _ in range(_MOST_PASSES):
        moved_w = 0.0
        for place in range(work.member_count):
            m = work.member_order[place]
            member = work.members[m]
            from_others = -scaled(member.coefficient, member.strength)
            for i in range(size):
                from_others += whitened[m, i].conjugate() * aimed[i]
            coefficient = _topping_up(member, from_others)
            change, member.coefficient = coefficient - member.coefficient, coefficient
            for i in range(size):
                aimed[i] += change * whitened[m, i]
            moved_w += power(change) * member.strength
        first_w = max(first_w, moved_w)
        if moved_w <= _STILL * first_w:
            break
    cost_w = 0.0
    for i in range(size):
        cost_w += power(aimed[i])
    return cost_w


@inlined
def _topping_up(member: Record, from_others: complex) -> complex:
    """The least coefficient that covers the member."""
    got_w, needed_w = power(from_others), member.amplitude**2
    if got_w >= needed_w:
        return 0j
    if got_w <= 1e-18 * needed_w:  # only rounding, which has no phase worth following
        return complex(member.amplitude / member.strength)
    return scaled(from_others, (math.sqrt(needed_w / got_w) - 1) * (1 / member.strength))


@inlined
def _unwhiten(work: Work) -> None:
    aimed, factor = work.aimed, work.factor
    for i in range(work.size - 1, -1, -1):
        entry = aimed[i]
        for j in range(i + 1, work.size):
            entry -= factor[j, i].conjugate() * aimed[j]
        aimed[i] = scaled(entry, factor[i, i].real)
