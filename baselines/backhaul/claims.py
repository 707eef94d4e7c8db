"""The claims of Cai et al. (2025), under two readings of the parameters that our copy lacks."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from satcache_env.baselines.backhaul import charts
from satcache_env.baselines.backhaul.readings import BY_SHARES, CLOSE, VALUES, Reading
from satcache_env.baselines.claims import verdicts
from satcache_env.baselines.claims.experiments import Experiments
from satcache_env.baselines.claims.verdicts import Claim, Reproduction
from satcache_env.baselines.rollout import Results
from satcache_env.support import intervals

_SEEDS = 16
_SOLVED_SEEDS = 10
_LITTLE_COMPUTE_MBIT = 100

# Section V-B2, at 600 images: SRCC's advantage over each rival, in per cent.
_MORE_DELIVERED = {"ja": 52.83, "crpaa": 45.5}
_LESS_DELAY = {"ja": 12.81, "crpaa": 10.16}

_NOTES = (
    "Our copy of the paper lacks the slot length, the elevation mask, the compression ratio and "
    "the destinations. paper-close fits the mask (20°). The fit to shares has slots of 120 s, a "
    "mask of 25° and a ratio of 0.65, chosen to match Value 2's delivered shares. Its gain over JA "
    "is that ratio read back: a downlink takes 76 compressed images for 50 raw ones.",
    "The paper's gains may be points of the delivered share on one instance, as 52.83% is 317 of "
    "600 and 45.5% is 273. Both senses are given.",
    "The exhaustive result and the bounds are those of `optimal`, under its time limit: `esalr` is "
    f"too large at 70 images. Less computing is {_LITTLE_COMPUTE_MBIT} Mbit a slot, our choice.",
    "Run times are this machine's. All methods are rebuilt from the paper's prose.",
    f"The charts are of paper-close, over {charts.SEEDS} seeds unless episodes is given. Their "
    "ratios θ and amounts of computing are our choice.",
)


def reproduce(experiments: Experiments) -> Reproduction:
    found = [
        verdicts.fitted(claim)
        for reading in (CLOSE, BY_SHARES)
        for claim in (*_value_1(experiments, reading), *_value_2(experiments, reading))
    ]
    return Reproduction(found, charts.charts(experiments), _NOTES)


def _value_1(experiments: Experiments, reading: Reading) -> list[Claim]:
    where, run = f"{reading.name}, Value 1", partial(reading.run, experiments)
    srcc, best = (run(policy, 1, _SOLVED_SEEDS) for policy in ("srcc", "optimal"))
    seconds = [run(policy, 1, _SEEDS).seconds for policy in charts.POLICIES]
    shortfall = verdicts.effect(
        f"{where}: SRCC delivers less than the exhaustive search, %",
        8.57,
        intervals.saving_percent(srcc.objective, best.objective),
    )
    return [
        verdicts.bounded(shortfall, intervals.saving_percent(srcc.objective, best.bound)),
        verdicts.at_most(
            f"{where}: the slowest of the three heuristics takes at most, s",
            0.6,
            intervals.jackknife(lambda times: times.mean(axis=-1).max(axis=0), seconds),
        ),
    ]


def _value_2(experiments: Experiments, reading: Reading) -> list[Claim]:
    where, run = f"{reading.name}, Value 2", partial(reading.run, experiments)
    runs = {policy: run(policy, 2, _SEEDS) for policy in charts.POLICIES}
    srcc, starved = runs["srcc"], run("srcc", 2, _SEEDS, compute_mbit_per_slot=_LITTLE_COMPUTE_MBIT)
    bound = run("optimal", 2, _SOLVED_SEEDS).bound
    senses: dict[str, Callable[[Any, Any], intervals.Estimate]] = {
        "%": intervals.gain_percent,
        "points": lambda ours, theirs: intervals.mean(100 * (ours - theirs) / VALUES[2]["images"]),
    }
    gains = [
        verdicts.bounded(
            verdicts.effect(
                f"{where}: SRCC delivers more than {rival.upper()}, {unit}",
                paper,
                gain(srcc.objective, runs[rival].objective),
            ),
            gain(bound, runs[rival].objective[: len(bound)]),
        )
        for rival, paper in _MORE_DELIVERED.items()
        for unit, gain in senses.items()
    ]
    delays = [
        verdicts.effect(
            f"{where}: SRCC's delay is below {rival.upper()}'s, %",
            paper,
            intervals.saving_percent(*_delays([srcc, runs[rival]])),
        )
        for rival, paper in _LESS_DELAY.items()
    ]
    return [
        *gains,
        verdicts.at_least(
            f"{where}: SRCC delivers at least, %",
            74,
            intervals.mean(100 * srcc.metric("delivered_share")),
        ),
        verdicts.effect(
            f"{where}: SRCC delivers more than with less computing, %",
            None,
            intervals.gain_percent(srcc.objective, starved.objective),
        ),
        *delays,
        verdicts.effect(
            f"{where}: SRCC's run time is below JA's, %",
            29.62,
            intervals.saving_percent(srcc.seconds, runs["ja"].seconds),
        ),
    ]


def _delays(runs: Sequence[Results]) -> Any:
    """Of the episodes in which every run delivered something."""
    delays = np.array([results.metric("delay_slots") for results in runs])
    return delays[:, np.isfinite(delays).all(axis=0)]
