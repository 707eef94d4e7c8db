"""Which files a channel may send, and the greedy rankings of them."""

import math

from satcache_env.broadcast.indicators import rounded
from satcache_env.broadcast.state import CLOSE, TOLERANCE_S, State
from satcache_env.compiled.kernel import inlined, kernel
from satcache_env.compiled.struct import Floats

RANKINGS = 5
BALANCE, SUITABILITY, COPIES, PARTICIPATION, POPULARITY = range(RANKINGS)

_URGENCY_SCALE = 0.2  # a region this share below the top load counts 1 / e as much


@inlined
def deciding_channel(state: State) -> int:
    return int(state.regions[state.decider].channel)


@inlined
def limits_s(state: State, channel: int) -> tuple[float, float]:
    """The longest airtime that fits, and the longest that also ends before the ground does."""
    slot, used_s = state.slots[state.slot], state.channels[channel].used_s
    fitting_s = slot.duration_s - used_s + TOLERANCE_S
    return fitting_s, min(fitting_s, state.top_load_s - slot.start_s - used_s - TOLERANCE_S)


@inlined
def is_legal(state: State, channel: int, file: int, limits: tuple[float, float]) -> bool:
    fitting_s, useful_s = limits
    longest_s = fitting_s if state.rescues[channel, file] > 0 else useful_s
    return state.airtime_s[channel, file] <= longest_s


@kernel
def weigh_gains(state: State, channel: int) -> None:
    """Fill in `gain_s`: the ground time that each file saves, by urgency, and the penalties."""
    gain_s, rescues = state.gain_s, state.rescues[channel]
    for file in range(len(gain_s)):
        gain_s[file] = state.miss_penalty_s * rescues[file]
    for number, region in enumerate(state.regions):
        below_top = 1 - region.load_s / state.top_load_s if state.top_load_s > 0 else 0.0
        region.urgency = urgency = math.exp(-below_top / _URGENCY_SCALE)
        if region.channel == channel:
            ground_s = state.ground_s[number]
            for file in range(len(gain_s)):
                gain_s[file] += urgency * ground_s[file]


@inlined
def balance(state: State, channel: int, file: int) -> float:
    """Gain per second of airtime. It needs `weigh_gains` first."""
    return rounded(state.gain_s[file] / state.airtime_s[channel, file])


@inlined
def score(state: State, channel: int, ranking: int, file: int) -> float:
    """Higher is better."""
    if ranking == BALANCE:
        return balance(state, channel, file)
    if ranking == SUITABILITY:
        return state.suitability[file]
    if ranking == COPIES:
        return state.channel_copies[channel, file]
    if ranking == PARTICIPATION:
        return state.participation[file]
    return -float(file)


@kernel
def rank(state: State, ranking: int, scores: Floats) -> None:
    """Every file's score on the deciding channel."""
    channel = deciding_channel(state)
    weigh_gains(state, channel)
    for file in range(len(scores)):
        scores[file] = score(state, channel, ranking, file)


@kernel
def best_file(state: State, scores: Floats) -> int:
    """The deciding channel's legal file of highest score, the lowest on a tie; or CLOSE."""
    channel = deciding_channel(state)
    best, highest, limits = CLOSE, -math.inf, limits_s(state, channel)
    for file in range(len(scores)):
        if scores[file] > highest and is_legal(state, channel, file, limits):
            best, highest = file, scores[file]
    return best
