"""The improved whale search for beam centres: Algorithm 1 of Yuan et al. (2024).

Departures, each in its favour:
- (20) makes a whale infinitely unfit if any user misses its SINR. The frozen weights meet every
  target with nothing to spare, so nearly every move would be ruled out. Our fitness is the sum
  rate alone, and the delivery that follows restores the targets.
- One whale starts at the present centres, so the answer is never less fit than they are.
- The perturbation (24) has a draw of its own. As printed, line 12 could never choose it.
"""

import math

import numpy as np

from satcache_env.beamforming.delivery.task import Complexes2D, power, scaled
from satcache_env.beamforming.pattern import beam_amplitude, sight
from satcache_env.beamforming.state import State
from satcache_env.compiled.kernel import inlined, kernel
from satcache_env.compiled.struct import Floats, Floats2D, Struct

WHALES = 81
ROUNDS = 20
_SPIRAL_SHAPE = 1.0  # b
_SHRINK_CHANCE = 0.5  # p'
_ENCIRCLE_CHANCE = 0.9  # p''


class _Pod(Struct):
    whales: Floats2D  # (whale, coordinate), in the action's units
    prey: Floats  # the fittest position so far
    best_mbps: Floats  # its sum rate at the start, and after each round

    # What no whale changes, and room for what one does
    user_sight: Floats2D
    from_ground: Complexes2D  # (user, stream)
    beam_sight: Floats2D
    amplitudes: Floats


def hunt(state: State, centres: Floats2D, rng: np.random.Generator) -> tuple[Floats2D, Floats]:
    """Centres for the weights in `state.work`, and the best sum rate round by round."""
    task, beams = state.work.task, len(centres)
    whales = rng.uniform(-1, 1, (WHALES, 2 * beams))
    whales[0] = centres.ravel()
    ground_weights = state.work.best.weights[: task.streams, beams:]
    pod = _Pod(
        whales=whales,
        prey=whales[0].copy(),
        best_mbps=np.zeros(ROUNDS + 1),
        user_sight=np.zeros((len(task.channel), 3)),
        from_ground=task.channel[:, beams:] @ ground_weights.T,
        beam_sight=np.zeros((beams, 3)),
        amplitudes=np.zeros(beams),
    )
    _hunt(state, pod, rng)
    return pod.prey.reshape(beams, 2), pod.best_mbps


@kernel
def _hunt(state: State, pod: _Pod, rng: np.random.Generator) -> None:
    satellite_km, places_km = state.scene.satellite_km[state.slot], state.scene.user_km[state.slot]
    for user in range(len(places_km)):
        row = pod.user_sight[user]
        row[0], row[1], row[2] = sight(satellite_km, places_km[user, 0], places_km[user, 1])
    best_mbps = 0.0
    for round_ in range(ROUNDS + 1):
        for whale in pod.whales:  # lines 5 and 6, then 31 and 32
            rate_mbps = _sum_rate_mbps(state, pod, whale)
            if rate_mbps > best_mbps:
                best_mbps = rate_mbps
                for i in range(len(whale)):
                    pod.prey[i] = whale[i]
        pod.best_mbps[round_] = best_mbps
        for whale in pod.whales:
            _swim(pod, whale, 2 / (1 + math.exp(round_ - ROUNDS / 2)), rng)


@inlined
def _swim(pod: _Pod, whale: Floats, x: float, rng: np.random.Generator) -> None:
    """Lines 9 to 30. `x` falls from 2 to 0."""
    x1, x2 = 2 * rng.random(), x * (2 * rng.random() - 1)
    if rng.random() >= _SHRINK_CHANCE:
        r3 = 2 * rng.random() - 1
        spiral = math.exp(_SPIRAL_SHAPE * r3) * math.cos(2 * math.pi * r3)
        for i in range(len(whale)):
            whale[i] = pod.prey[i] + abs(pod.prey[i] - whale[i]) * spiral  # (22)
    elif abs(x2) < 1 and rng.random() > _ENCIRCLE_CHANCE:
        for i in range(len(whale)):
            r4 = 10 * math.pi * (2 * rng.random() - 1)
            whale[i] += math.sin(r4) / r4 if r4 else 1.0  # (24)
    else:
        leader = pod.prey if abs(x2) < 1 else pod.whales[int(rng.random() * WHALES)]
        for i in range(len(whale)):
            whale[i] = leader[i] - abs(x1 * leader[i] - whale[i]) * x2  # (21) and (25)
    for i in range(len(whale)):
        whale[i] = min(max(whale[i], -1.0), 1.0)


@inlined
def _sum_rate_mbps(state: State, pod: _Pod, whale: Floats) -> float:
    network, weights, sights = state.network, state.work.best.weights, pod.beam_sight
    satellite_km, steer_km = state.scene.satellite_km[state.slot], network.steer_km
    for beam in range(network.beams):
        centre = sight(satellite_km, steer_km * whale[2 * beam], steer_km * whale[2 * beam + 1])
        sights[beam, 0], sights[beam, 1], sights[beam, 2] = centre
    nats = 0.0
    for user in range(len(pod.user_sight)):
        place = pod.user_sight[user, 0], pod.user_sight[user, 1], pod.user_sight[user, 2]
        for beam in range(network.beams):
            centre = sights[beam, 0], sights[beam, 1], sights[beam, 2]
            pod.amplitudes[beam] = beam_amplitude(network, centre, place)
        total, noise = 1.0, 1.0
        for stream in range(pod.from_ground.shape[1]):
            from_beams = 0j
            for beam in range(network.beams):
                from_beams += scaled(weights[stream, beam], pod.amplitudes[beam])
            peak = state.scene.peak_channel[state.slot, user]
            received = power(peak * from_beams + pod.from_ground[user, stream])
            total += received
            noise += (stream != state.work.task.user_stream[user]) * received
        nats += math.log(total / noise)
    return network.rate_mbps * nats / math.log1p(network.target_sinr)
