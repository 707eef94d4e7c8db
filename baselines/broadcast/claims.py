"""The claims of Wang et al., from section V of the paper."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from satcache_env.baselines.claims import verdicts
from satcache_env.baselines.claims.experiments import Experiments
from satcache_env.baselines.claims.verdicts import Chart, Claim, Reproduction
from satcache_env.baselines.rollout import Results
from satcache_env.support import intervals

_SEEDS, _VARIANT_SEEDS = 20, 6
_EARLY_S = 300  # the span of Figure 7

_MINUTES = {"sa-tn": 22, "sfa": 5.5, "gfa": 4.45}
_SAVINGS = {
    ("sfa", "tnp"): 33,
    ("sfa", "mbt"): 20,
    ("gfa", "tnp"): 47,
    ("gfa", "mbt"): 35,
    ("gfa", "sfa"): 19,
}
# Table III: slots with the ground's help, and without it.
_SLOTS = {"tnp": (12, 40), "mbt": (9, 38), "sfa": (6, 34), "gfa": (4, 27)}

_NO_BACKHAUL: dict[str, Any] = {"backhaul_mhz": 0}
_SEGMENTS: dict[str, dict[str, Any]] = {
    "dense LEO": {},
    "sparse LEO": {"constellation": "delta:53:264/24/1@550"},
    # The pattern's one satellite stands over 100°W. At a fixed rate, the area may move there.
    "one GEO": {
        "constellation": "delta:0:1/1/0@35786",
        "area_lon_deg": (-103, -97),
        "satellite_rate_mbps": 50,
    },
}
_DENSITIES: dict[str, dict[str, Any]] = {
    "792": {"constellation": "delta:53:792/24/1@550"},
    "1,584": {},
    "2,376": {"constellation": "delta:53:2376/24/1@550"},
}
_UPGRADES: dict[str, dict[str, Any]] = {
    "200 MHz backhaul": {"backhaul_mhz": 200},
    "12 regions": {"region_columns": 4, "region_rows": 3, "stations_per_region": 50},
}
# Figures 5 and 6: each setting's values, from low to high.
_POPULARITY = {"zipf_exponent": (0.5, 1.0, 1.5), "rho": (0.5, 0.6, 0.7)}

_NOTES = (
    "The paper does not give the size of its library; ours has 2,000 files.",
    "sfa and gfa sum the hops of equation (10); sfa-as-printed averages them.",
    f"Figures 4 to 6 are judged by the copies that satellites alone place in {_EARLY_S} s.",
)


def reproduce(experiments: Experiments) -> Reproduction:
    found = [
        *_placement_times(experiments),
        *_slot_counts(experiments),
        *_segments(experiments),
        *_popularity(experiments),
        *_densities(experiments),
        *_ground_upgrades(experiments),
    ]
    return Reproduction(found, _charts(experiments), _NOTES)


def _saving(
    experiments: Experiments, policy: str, rival: str, seeds: int, **settings: Any
) -> intervals.Estimate:
    ours, theirs = (experiments.run(name, seeds, **settings).objective for name in (policy, rival))
    return intervals.saving_percent(ours, theirs)


def _placement_times(experiments: Experiments) -> list[Claim]:
    times = [
        verdicts.level(
            f"Placement time of {policy}, minutes",
            paper,
            intervals.mean(experiments.run(policy, _SEEDS).objective / 60),
        )
        for policy, paper in _MINUTES.items()
    ]
    savings = [
        verdicts.effect(
            f"{policy}'s saving against {rival}, %",
            paper,
            _saving(experiments, policy, rival, _SEEDS),
        )
        for (policy, rival), paper in _SAVINGS.items()
    ]
    as_printed = verdicts.effect(
        "sfa-as-printed's saving against tnp, %",
        _SAVINGS["sfa", "tnp"],
        _saving(experiments, "sfa-as-printed", "tnp", _VARIANT_SEEDS),
    )
    return [*times, *savings, as_printed]


def _slot_counts(experiments: Experiments) -> list[Claim]:
    cases: list[tuple[str, int, dict[str, Any]]] = [
        ("with backhaul", _SEEDS, {}),
        ("with no backhaul", _VARIANT_SEEDS, _NO_BACKHAUL),
    ]
    return [
        verdicts.level(
            f"Table III: slots used by {policy} {case}",
            papers[column],
            intervals.mean(experiments.run(policy, seeds, **settings).metric("slots_used")),
        )
        for column, (case, seeds, settings) in enumerate(cases)
        for policy, papers in _SLOTS.items()
    ]


def _early(experiments: Experiments, policy: str, **settings: Any) -> Results:
    """Satellites alone, for the first few minutes."""
    return experiments.run(policy, _VARIANT_SEEDS, duration_s=_EARLY_S, **_NO_BACKHAUL, **settings)


def _copies(results: Results, times_s: ArrayLike = _EARLY_S) -> NDArray[Any]:
    """(seed, …): the copies in place at these times."""
    curves = (outcome.score.series for outcome in results.outcomes)
    return np.array(
        [np.interp(np.asarray(times_s), c["time_s"], c["copies_placed"]) for c in curves]
    )


def _more_copies(claim: str, ours: Results, theirs: Results) -> Claim:
    return verdicts.effect(
        f"{claim}, % more copies", None, intervals.gain_percent(_copies(ours), _copies(theirs))
    )


def _segments(experiments: Experiments) -> list[Claim]:
    sfa = {name: _early(experiments, "sfa", **settings) for name, settings in _SEGMENTS.items()}
    tnp = {name: _early(experiments, "tnp", **settings) for name, settings in _SEGMENTS.items()}
    dense, *others = _SEGMENTS
    return [
        *(
            _more_copies(f"Figure 4: {dense} against {name}", sfa[dense], sfa[name])
            for name in others
        ),
        *(
            _more_copies(f"Figure 4: sfa against tnp on {name}", sfa[name], tnp[name])
            for name in sfa
        ),
    ]


def _popularity(experiments: Experiments) -> list[Claim]:
    found = []
    for figure, (name, (low, _, high)) in enumerate(_POPULARITY.items(), 5):
        sfa = {value: _early(experiments, "sfa", **{name: value}) for value in (low, high)}
        found.append(
            _more_copies(
                f"Figure {figure}: sfa at {name} {high} against {low}", sfa[high], sfa[low]
            )
        )
        for value in (low, high):
            gfa, tnp = (_early(experiments, policy, **{name: value}) for policy in ("gfa", "tnp"))
            where = f"Figure {figure}, {name} {value}"
            found.append(_more_copies(f"{where}: sfa against tnp", sfa[value], tnp))
            found.append(_more_copies(f"{where}: gfa against sfa", gfa, sfa[value]))
    return found


def _densities(experiments: Experiments) -> list[Claim]:
    return [
        verdicts.effect(
            f"Figure 10: gfa's saving against mbt with {satellites} satellites, %",
            20,
            _saving(experiments, "gfa", "mbt", _VARIANT_SEEDS if settings else _SEEDS, **settings),
        )
        for satellites, settings in _DENSITIES.items()
    ]


def _ground_upgrades(experiments: Experiments) -> list[Claim]:
    found, before_s = [], experiments.run("sa-tn", _VARIANT_SEEDS).objective
    for upgrade, settings in _UPGRADES.items():
        after_s = experiments.run("sa-tn", _VARIANT_SEEDS, **settings).objective
        found += [
            verdicts.effect(
                f"Figure 11: the ground's own saving from {upgrade}, %",
                50,
                intervals.saving_percent(after_s, before_s),
            ),
            verdicts.effect(
                f"Figure 11: gfa's saving against mbt with {upgrade}, %",
                23,
                _saving(experiments, "gfa", "mbt", _VARIANT_SEEDS, **settings),
            ),
        ]
    return found


def _chart(title: str, runs: dict[str, Results]) -> Chart:
    lines = {}
    for name, results in runs.items():
        times_s = np.linspace(0, results.metric("placement_time_s").max(), 61)
        lines[name] = ((times_s / 60).tolist(), _copies(results, times_s).mean(axis=0).tolist())
    return Chart(title, "minutes", "copies placed", lines)


def _charts(experiments: Experiments) -> list[Chart]:
    together = {policy: experiments.run(policy, _SEEDS) for policy in ("sa-tn", *_SLOTS)}
    segments = {
        f"{policy}, {name}": _early(experiments, policy, **settings)
        for name, settings in _SEGMENTS.items()
        for policy in ("sfa", "tnp")
    }
    popularity = [
        _chart(
            f"sfa by {name}, satellites alone (Figure {figure})",
            {f"{name} {value}": _early(experiments, "sfa", **{name: value}) for value in values},
        )
        for figure, (name, values) in enumerate(_POPULARITY.items(), 5)
    ]
    return [
        _chart("Satellites and ground together (Figure 9)", together),
        _chart("Satellites alone, by constellation (Figure 4)", segments),
        *popularity,
    ]
