"""The claims of Cai et al. (2025), on the parameters that best fit its delivered shares."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from satcache_env.backhaul.settings import VALUE_2
from satcache_env.baselines.claims import verdicts
from satcache_env.baselines.claims.experiments import Experiments
from satcache_env.baselines.claims.verdicts import Chart, Claim, Reproduction
from satcache_env.baselines.rollout import Results
from satcache_env.support import intervals

# Our copy of the paper lacks these. docs/backhaul.md says how they were fitted.
FITTED: dict[str, Any] = {"slot_s": 120, "mask_deg": 25, "compression_ratio": 0.65}

_SEEDS = 16
_SOLVED_SEEDS = 8
_POLICIES = ("ja", "crpaa", "srcc")
_VALUES: dict[int, dict[str, Any]] = {1: {"images": 70}, 2: VALUE_2}
_IMAGES = {1: (10, 30, 50, 70), 2: (150, 300, 450, 600)}
_LITTLE_COMPUTE_MBIT = 100

# Section V-B2, at 600 images: SRCC's advantage over each rival, in per cent.
_MORE_DELIVERED = {"ja": 52.83, "crpaa": 45.5}
_LESS_DELAY = {"ja": 12.81, "crpaa": 10.16}

_MEASURES: dict[str, Callable[[Results], Any]] = {
    "delivered share": lambda results: results.metric("delivered_share"),
    "delay in slots": lambda results: results.metric("delay_slots"),
    "run time in s": lambda results: results.seconds,
}


def reproduce(experiments: Experiments) -> Reproduction:
    fitted = ", ".join(f"{name}={value}" for name, value in FITTED.items())
    notes = [
        f"Fitted, not the paper's own: {fitted}, and Xiong'an as the one destination. They were "
        "chosen to match Value 2's delivered shares, so those shares, and SRCC's gain over JA, "
        "are not independent evidence.",
        "The exhaustive result is that of `optimal`, under its time limit: `esalr` is too large at "
        f"70 images. Less computing is {_LITTLE_COMPUTE_MBIT} Mbit a slot, our choice.",
        "Run times are this machine's. All methods are rebuilt from the paper's prose.",
    ]
    charts = [_chart(experiments, value, measure) for value in _VALUES for measure in _MEASURES]
    return Reproduction(_value_1(experiments) + _value_2(experiments), charts, notes)


def _run(
    experiments: Experiments, policy: str, value: int, seeds: int = _SEEDS, **changes: Any
) -> Results:
    return experiments.run(policy, seeds, **FITTED | _VALUES[value] | changes)


def _value_1(experiments: Experiments) -> list[Claim]:
    srcc, best = (
        _run(experiments, policy, 1, _SOLVED_SEEDS).objective for policy in ("srcc", "optimal")
    )
    seconds = [_run(experiments, policy, 1).seconds for policy in _POLICIES]
    return [
        verdicts.effect(
            "Value 1, 70 images: SRCC delivers less than the exhaustive search, %",
            8.57,
            intervals.saving_percent(srcc, best),
        ),
        verdicts.at_most(
            "Value 1, 70 images: the slowest of the three heuristics takes at most, s",
            0.6,
            intervals.jackknife(lambda times: times.mean(axis=-1).max(axis=0), seconds),
        ),
    ]


def _value_2(experiments: Experiments) -> list[Claim]:
    runs = {policy: _run(experiments, policy, 2) for policy in _POLICIES}
    srcc, starved = (
        runs["srcc"],
        _run(experiments, "srcc", 2, compute_mbit_per_slot=_LITTLE_COMPUTE_MBIT),
    )
    gains = [
        verdicts.effect(
            f"Value 2, 600 images: SRCC delivers more than {rival.upper()}, %",
            paper,
            intervals.gain_percent(srcc.objective, runs[rival].objective),
        )
        for rival, paper in _MORE_DELIVERED.items()
    ]
    delays = [
        verdicts.effect(
            f"Value 2, 600 images: SRCC's delay is below {rival.upper()}'s, %",
            paper,
            intervals.saving_percent(*_delays([srcc, runs[rival]])),
        )
        for rival, paper in _LESS_DELAY.items()
    ]
    return [
        *gains,
        verdicts.at_least(
            "Value 2, 600 images: SRCC delivers at least (fitted), %",
            74,
            intervals.mean(100 * srcc.metric("delivered_share")),
        ),
        verdicts.effect(
            "Value 2, 600 images: SRCC delivers more than with less computing, %",
            None,
            intervals.gain_percent(srcc.objective, starved.objective),
        ),
        *delays,
        verdicts.effect(
            "Value 2, 600 images: SRCC's run time is below JA's, %",
            29.62,
            intervals.saving_percent(srcc.seconds, runs["ja"].seconds),
        ),
    ]


def _delays(runs: Sequence[Results]) -> Any:
    """Of the episodes in which every run delivered something."""
    delays = np.array([results.metric("delay_slots") for results in runs])
    return delays[:, np.isfinite(delays).all(axis=0)]


def _chart(experiments: Experiments, value: int, measure: str) -> Chart:
    counts, read = _IMAGES[value], _MEASURES[measure]
    lines = {
        policy: (
            counts,
            [float(np.nanmean(read(_run(experiments, policy, value, images=n)))) for n in counts],
        )
        for policy in _POLICIES
    }
    return Chart(f"Value {value}, fitted parameters: {measure}", "images", measure, lines)
