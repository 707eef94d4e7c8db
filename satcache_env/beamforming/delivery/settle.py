"""The least power for a fixed clustering and fixed users: a fixed point of weights and prices."""

import math

from satcache_env.beamforming.delivery.balance import balance
from satcache_env.beamforming.delivery.task import Work, copy_plan, point_power
from satcache_env.beamforming.delivery.weights import adopt, aim
from satcache_env.compiled.kernel import inlined, kernel

_MOST_SWEEPS = 24
PATIENCE = 3.0  # the usual number of sweeps that may find no powers at all
_SETTLED = 5e-3  # of the cost
_AIMED_LOAD = 0.98  # a price that aimed at the limit itself would never quite get under it
_MOST_RISE = 8.0
# A sweep that gets dearer is judged by the last one's cost, which is often the best plan's own.
# Without this margin, rounding would decide that tie, and so which plan is found.
_BELOW_A_TIE = 1 - 1e-12


@kernel
def settle(work: Work, patience: float) -> bool:
    """Sweep the trial until it is settled or hopeless; return whether it was ever feasible.

    Whenever it is feasible and cheaper than the best plan, it becomes the best plan.
    """
    task, plan = work.task, work.trial
    fetches_w, outages_w = _fixed_costs_w(work)
    previous_w, unbalanced, feasible = math.inf, 0, False
    work.point_push.fill(0.5)
    for _ in range(_MOST_SWEEPS):
        for stream in range(task.streams):
            aim(work, stream)
            adopt(work, stream)
        budget_w = _BELOW_A_TIE * work.best.cost_w - fetches_w - outages_w
        budget_w = min(budget_w, task.network.total_limit_w)
        if not balance(work):
            unbalanced += 1
            if unbalanced >= patience or not _dual_value_w(work) < budget_w:
                break
            continue
        power_w, priced_w, within_limits = _measure_points(work)
        plan.cost_w = power_w + fetches_w + outages_w
        if within_limits:
            feasible = True
            if plan.cost_w < work.best.cost_w:
                copy_plan(task, plan, work.best)
            unsettled_w = abs(previous_w - priced_w) + 0.25 * (power_w - priced_w)
            if unsettled_w <= _SETTLED * (power_w + min(fetches_w, 4 * power_w)):
                break
        # Changes shrink from sweep to sweep, so the last one bounds what is still to be gained.
        fall_w = previous_w - priced_w
        if not priced_w - max(2 * fall_w, -fall_w) < budget_w:
            break
        previous_w = priced_w
        _reprice_points(work)
    return feasible


@inlined
def _fixed_costs_w(work: Work) -> tuple[float, float]:
    task, plan = work.task, work.trial
    fetches = outages = 0
    for stream in range(task.streams):
        for point in range(len(plan.point_price)):
            fetches += plan.links[stream, point] and not task.free[stream, point]
    for admitted in plan.admitted:
        outages += not admitted
    return fetches * task.network.fetch_cost_w, outages * task.network.outage_cost_w


@inlined
def _dual_value_w(work: Work) -> float:
    """While prices are still rising, the power needed is at least about this."""
    network, plan = work.task.network, work.trial
    value_w = 0.0
    for price in plan.user_price:
        value_w += network.target_sinr * price
    for point in range(len(plan.point_price)):
        value_w -= (plan.point_price[point] - 1) * network.points[point].limit_w
    return value_w


@inlined
def _measure_points(work: Work) -> tuple[float, float, bool]:
    """The power, the same with each point's excess at its price, and whether none has any."""
    network, plan = work.task.network, work.trial
    power_w, priced_w, within_limits = 0.0, 0.0, True
    for point in range(len(network.points)):
        sent_w, limit_w = 0.0, network.points[point].limit_w
        for stream in range(work.task.streams):
            if plan.links[stream, point]:
                sent_w += point_power(network, plan.weights, stream, point)
        work.point_w[point] = sent_w
        power_w += sent_w
        priced_w += sent_w + (plan.point_price[point] - 1) * (sent_w - limit_w)
        within_limits &= sent_w <= limit_w
    return power_w, priced_w, within_limits


@inlined
def _reprice_points(work: Work) -> None:
    """A point that stays overloaded has its price pushed ever harder."""
    points, prices = work.task.network.points, work.trial.point_price
    for point in range(len(points)):
        load = work.point_w[point] / points[point].limit_w
        if load > 1 or prices[point] > 1:
            push = work.point_push[point] if load > 1 else 0.5
            rise = min((load / _AIMED_LOAD) ** push, _MOST_RISE)
            prices[point] = max(prices[point] * rise, 1.0)
            work.point_push[point] = 2 * push if load > 1 else 0.5
