"""The claims of Wang et al., from section V of the paper, on `paper` and on `paper-close`."""

from dataclasses import replace
from typing import Any

from satcache_env.baselines.broadcast import charts, studies
from satcache_env.baselines.broadcast.studies import EARLY_S, SEEDS, VARIANT_SEEDS, Study, copies
from satcache_env.baselines.claims import verdicts
from satcache_env.baselines.claims.experiments import Experiments
from satcache_env.baselines.claims.verdicts import Claim, Reproduction
from satcache_env.baselines.rollout import Results
from satcache_env.support import intervals

_GROUND_MINUTES = 22
_MINUTES = {"sfa": 5.5, "gfa": 4.45}
_SAVINGS = {
    ("sfa", "tnp"): 33,
    ("sfa", "tnp-area"): 33,
    ("sfa", "mbt"): 20,
    ("gfa", "tnp"): 47,
    ("gfa", "tnp-area"): 47,
    ("gfa", "mbt"): 35,
    ("gfa", "sfa"): 19,
    ("sfa-as-printed", "tnp"): 33,
    ("gfa-as-printed", "sfa-as-printed"): 19,
}
# Table III: slots with the ground's help, and without it.
_SLOTS = {"tnp": (12, 40), "mbt": (9, 38), "sfa": (6, 34), "gfa": (4, 27)}

_NOTES = (
    "The paper does not give the size of its library. Ours is fitted: 2,000 files on paper, to "
    "Table III, and 1,400 on paper-close, to the times of Figure 9. Every figure with a size that "
    "depends on it is marked fitted. Directions are not, since they are tried at both sizes.",
    "Each claim is listed and counted twice, once for each preset.",
    "paper-close hands over to the nearest satellite at once, and counts a footprint for each "
    "region. Its slots are much shorter than Table III's.",
    "sfa and gfa sum the hops of equation (10); those as printed average them. tnp ranks files by "
    "the first region's popularity, and tnp-area by the whole area's.",
    f"Figures 4 to 6 are judged by the copies that satellites alone place in {EARLY_S} s. Bounds "
    "are those of `optimal`. The charts are of paper, unless they say otherwise.",
)


def reproduce(experiments: Experiments) -> Reproduction:
    paper, close = Study(experiments, "paper"), Study(experiments, "paper-close")
    found = [
        replace(claim, claim=f"{study.preset}: {claim.claim}")
        for study in (paper, close)
        for claim in _claims(study)
    ]
    return Reproduction(found, [*charts.charts(paper), charts.together(close)], _NOTES)


def _claims(study: Study) -> list[Claim]:
    sizes = [*_placement_times(study), *_slot_counts(study), *_against_mbt(study)]
    return [*map(verdicts.fitted, sizes), *_ground(study), *_segments(study), *_popularity(study)]


def _minutes(study: Study, policy: str, paper: float) -> Claim:
    ours = intervals.mean(study.run(policy, SEEDS).objective / 60)
    return verdicts.level(f"placement time of {policy}, minutes", paper, ours)


def _placement_times(study: Study) -> list[Claim]:
    found = [_minutes(study, *each) for each in _MINUTES.items()]
    bound_s = study.run("optimal").bound
    for (policy, rival), paper in _SAVINGS.items():
        seeds = VARIANT_SEEDS if policy.endswith("as-printed") else SEEDS
        ours_s, theirs_s = (study.run(name, seeds).objective for name in (policy, rival))
        saving = intervals.saving_percent(ours_s, theirs_s)
        claim = verdicts.effect(f"{policy}'s saving against {rival}, %", paper, saving)
        most = intervals.saving_percent(bound_s, theirs_s[: len(bound_s)])
        found.append(verdicts.bounded(claim, most))
    return found


def _slot_counts(study: Study) -> list[Claim]:
    cases: list[tuple[str, int, dict[str, Any]]] = [
        ("with backhaul", SEEDS, {}),
        ("with no backhaul", VARIANT_SEEDS, studies.NO_BACKHAUL),
    ]
    return [
        verdicts.level(
            f"Table III, slots used by {policy} {case}",
            papers[column],
            intervals.mean(study.run(policy, seeds, **settings).metric("slots_used")),
        )
        for column, (case, seeds, settings) in enumerate(cases)
        for policy, papers in _SLOTS.items()
    ]


def _against_mbt(study: Study) -> list[Claim]:
    cases = [(10, f"{name} satellites", 20, more) for name, more in studies.DENSITIES.items()]
    cases += [(11, name, 23, more) for name, more in studies.UPGRADES.items()]
    return [
        verdicts.effect(
            f"Figure {figure}, gfa's saving against mbt with {case}, %",
            paper,
            intervals.saving_percent(*(study.run(p, **settings).objective for p in ("gfa", "mbt"))),
        )
        for figure, case, paper, settings in cases
    ]


def _ground(study: Study) -> list[Claim]:
    """The ground carries every copy alike, whatever the size of the library."""
    before_s = study.run("sa-tn").objective
    savings = [
        verdicts.effect(
            f"Figure 11, the ground's own saving from {upgrade}, %",
            50,
            intervals.saving_percent(study.run("sa-tn", **settings).objective, before_s),
        )
        for upgrade, settings in studies.UPGRADES.items()
    ]
    return [_minutes(study, "sa-tn", _GROUND_MINUTES), *savings]


def _more_copies(claim: str, ours: Results, theirs: Results) -> Claim:
    gain = intervals.gain_percent(copies(ours), copies(theirs))
    return verdicts.effect(f"{claim}, % more copies", None, gain)


def _segments(study: Study) -> list[Claim]:
    sfa = {name: study.early("sfa", **settings) for name, settings in studies.SEGMENTS.items()}
    tnp = {name: study.early("tnp", **settings) for name, settings in studies.SEGMENTS.items()}
    dense, *others = sfa
    return [
        *(_more_copies(f"Figure 4, {dense} against {n}", sfa[dense], sfa[n]) for n in others),
        *(_more_copies(f"Figure 4, sfa against tnp on {n}", sfa[n], tnp[n]) for n in sfa),
    ]


def _popularity(study: Study) -> list[Claim]:
    found = []
    for figure, (name, (low, _, high)) in enumerate(studies.POPULARITY.items(), 5):
        sfa = {value: study.early("sfa", **{name: value}) for value in (low, high)}
        rise = f"Figure {figure}, sfa at {name} {high} against {low}"
        found.append(_more_copies(rise, sfa[high], sfa[low]))
        for value in (low, high):
            gfa, tnp = (study.early(policy, **{name: value}) for policy in ("gfa", "tnp"))
            where = f"Figure {figure}, {name} {value}"
            found.append(_more_copies(f"{where}, sfa against tnp", sfa[value], tnp))
            found.append(_more_copies(f"{where}, gfa against sfa", gfa, sfa[value]))
    return found
