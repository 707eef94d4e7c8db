"""The features about old links, against the slot's delay added up afresh."""

import numpy as np
import pytest

from satcache_env.inflight.observation import ROW
from satcache_env.inflight.state import LINK_ROWS
from tests.helpers import make


def delay_ms(instance, slot, pairs):
    rates_mbps = {
        (link.a, link.b): link.rate_mbps for link in slot.links if (link.a, link.b) in pairs
    }
    return sum(
        request.size_kbit
        / (
            max(request.ground_mbps, instance.fallback_mbps)
            + sum(rates_mbps.get(tuple(sorted((request.satellite, h))), 0) for h in request.holders)
        )
        for request in slot.requests
    )


def pairs_of(links):
    return set(links[["a", "b"]].tolist())


@pytest.mark.parametrize("max_links", [1, 2, 3])
def test_a_stake_is_the_delay_that_the_link_saves_beside_the_old_links(max_links):
    env = make("inflight", slots=4, aircraft=40, max_links=max_links).unwrapped
    (observation, _), done, rng = env.reset(seed=0), False, np.random.default_rng(0)
    instance, state, displacing = env.instance, env.episode.state, 0
    while not done:
        slot, links = instance.slots[state.slot], state.links[: state.link_count]
        up = pairs_of(links[links["up"]])
        free = max_links - np.bincount([*sum(up, ())], minlength=instance.n_satellites)
        old = {pair for pair in pairs_of(links[links["was_up"]]) - up if free[[*pair]].all()}
        first = state.satellites["page"][state.decider] * LINK_ROWS
        for row in np.flatnonzero(observation["action_mask"][:LINK_ROWS]):
            pair = links[state.ranked[first + row]][["a", "b"]].tolist()
            others, far = (up | old) - {pair}, sum(pair) - state.decider
            stake_ms = delay_ms(instance, slot, others) - delay_ms(instance, slot, others | {pair})
            spare = free[far] - sum(far in other for other in old - {pair})
            seen = observation["candidates"][row]
            assert seen[ROW.stake] == pytest.approx(stake_ms / (stake_ms + 20), abs=1e-6)
            assert seen[ROW.far_spare] == pytest.approx(spare / max_links)
            assert spare <= 0 or seen[ROW.displaced_stake] == 0
            displacing += seen[ROW.displaced_stake] > 0
        observation, _, done, _, _ = env.step(
            rng.choice(np.flatnonzero(observation["action_mask"]))
        )
    assert displacing
