"""Figures 4 to 11 of Wang et al."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from satcache_env.baselines.broadcast import studies
from satcache_env.baselines.broadcast.studies import EARLY_S, SEEDS, Study, copies
from satcache_env.baselines.claims.verdicts import Chart
from satcache_env.baselines.rollout import Results
from satcache_env.broadcast.settings import PRESETS

Runs = Mapping[str, Results]

_METHODS = ("tnp", "mbt", "sfa", "gfa")
_OF_FIGURES_5_AND_6 = ("sa-tn", "tnp", "sfa", "gfa")
_FIRST_FILES = (10, 20, 30)
_FILE_GBIT = PRESETS["paper"]["file_size_mbit"] / 1000


def charts(study: Study) -> list[Chart]:
    segments = {
        f"{policy}, {name}": study.early(policy, **settings)
        for name, settings in studies.SEGMENTS.items()
        for policy in ("sfa", "tnp")
    }
    alone = {policy: study.early(policy) for policy in _METHODS}
    popularity = [
        draw(
            f"One segment alone, {name} {value} (Figure {figure})",
            {policy: study.early(policy, **{name: value}) for policy in _OF_FIGURES_5_AND_6},
        )
        for figure, name, draw in ((5, "zipf_exponent", _rates), (6, "rho", _early_copies))
        for value in studies.POPULARITY[name]
    ]
    return [
        _early_copies("Satellites alone, by constellation (Figure 4)", segments),
        *popularity,
        _rates("Satellites alone (Figure 7)", alone),
        _first_files(alone),
        together(study),
        _variants(study, "by the number of satellites (Figure 10)", studies.DENSITIES),
        _variants(study, "by ground network (Figure 11)", {"usual": {}} | studies.UPGRADES),
    ]


def together(study: Study) -> Chart:
    runs = {policy: study.run(policy, SEEDS) for policy in ("sa-tn", *_METHODS)}
    return _all_copies(f"Satellites and ground together, on {study.preset} (Figure 9)", runs)


def _variants(study: Study, title: str, variants: Mapping[str, dict[str, Any]]) -> Chart:
    runs = {
        f"{policy}, {name}": study.run(policy, **settings)
        for name, settings in variants.items()
        for policy in ("gfa", "mbt")
    }
    return _all_copies(f"Satellites and ground together, {title}", runs)


def _curve(results: Results, until_s: float) -> tuple[Sequence[float], Sequence[float]]:
    times_s = np.linspace(0, until_s, 61)
    return (times_s / 60).tolist(), copies(results, times_s).mean(axis=0).tolist()


def _all_copies(title: str, runs: Runs) -> Chart:
    lines = {name: _curve(run, run.metric("placement_time_s").max()) for name, run in runs.items()}
    return Chart(title, "minutes", "copies placed", lines)


def _early_copies(title: str, runs: Runs) -> Chart:
    lines = {name: _curve(run, EARLY_S) for name, run in runs.items()}
    return Chart(title, "minutes", "copies placed", lines)


def _rates(title: str, runs: Runs) -> Chart:
    times_s, step_s = np.linspace(0, EARLY_S, 21, retstep=True)
    lines = {
        name: (
            (times_s[1:] - step_s / 2).tolist(),
            (np.diff(copies(run, times_s).mean(axis=0)) * _FILE_GBIT / step_s).tolist(),
        )
        for name, run in runs.items()
    }
    return Chart(title, "seconds", "rate to all stations together, Gbit/s", lines, log_y=True)


def _first_files(runs: Runs) -> Chart:
    def mean_end_s(run: Results, files: int) -> float:
        ends_s = (outcome.score.series["broadcast_end_s"] for outcome in run.outcomes)
        return float(
            np.mean([each[files - 1] if len(each) >= files else np.nan for each in ends_s])
        )

    lines = {
        name: (_FIRST_FILES, [mean_end_s(run, files) for files in _FIRST_FILES])
        for name, run in runs.items()
    }
    return Chart("Time to send the first files (Figure 8)", "files", "seconds", lines)
