"""A plan for a whole episode, and playing it."""

from typing import Any, NamedTuple

from satcache_env.baselines.joint.rule import row_of
from satcache_env.joint.check import Replay
from satcache_env.joint.instance import JointInstance, Solution
from satcache_env.joint.rules import STOP
from satcache_env.joint.state import (
    BEAM,
    EVICT,
    FILE,
    LINK,
    NEIGHBOUR_CACHE,
    ROUTE,
    State,
)


class SlotPlan(NamedTuple):
    """As `Moves`, but with the files to keep. A move that turns out needless is passed over."""

    links: Any
    beams: Any
    pulls: Any
    sendings: Any
    kept: Any  # satellite, file


def plan_from(instance: JointInstance, solution: Solution) -> list[SlotPlan]:
    replay, plan = Replay(instance), []
    for moves in solution:
        replay.play(moves)
        evicting = sorted({satellite for satellite, _ in moves.evictions})
        kept = [(satellite, file) for satellite in evicting for file in replay.caches[satellite]]
        plan.append(SlotPlan(*moves[:-1], kept))
    return plan


class Follower:
    def __init__(self, plan: Any) -> None:
        """`plan` may have been through JSON."""
        self._slots = [SlotPlan(*(set(map(tuple, part)) for part in slot)) for slot in plan]
        self._sources = [{pull[:2]: pull[2:] for pull in slot.pulls} for slot in self._slots]

    def row(self, state: State) -> int:
        targets = state.options["target"][: state.option_count].tolist()
        planned = (index for index, target in enumerate(targets) if self._plans(state, target))
        return row_of(state, next(planned, STOP))

    def _plans(self, state: State, target: int) -> bool:
        slot, sources = self._slots[state.slot], self._sources[state.slot]
        number, kind = state.decider, state.kind
        if kind == LINK:
            return (number, target) in slot.links or (target, number) in slot.links
        if kind == BEAM:
            return (number, target) in slot.beams
        if kind == FILE:
            beam = number * state.beams + state.satellites["sending_beam"][number]
            return (number, state.pointed["cell"][beam], target) in slot.sendings
        if kind == ROUTE:
            place, giver = divmod(target, len(state.satellites))
            file = state.satellites["unrouted"][number]
            return sources.get((number, file)) == (giver, place != NEIGHBOUR_CACHE)
        if kind == EVICT:
            return (number, target) not in slot.kept
        return (number, target) in sources
