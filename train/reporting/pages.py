"""Setting out each kind of result as a document."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from satcache_env.baselines.claims.verdicts import RULE, Chart
from satcache_env.support.grids import Grid, number
from satcache_env.support.intervals import Estimate
from satcache_env.train.evaluation import reproduction, results
from satcache_env.train.evaluation.reproduction import AllFindings, Findings, StoredChart
from satcache_env.train.evaluation.results import Evaluation, PolicyResult
from satcache_env.train.reporting import figures
from satcache_env.train.reporting.document import Document, Section, how_to_repeat, listing
from satcache_env.train.reporting.stored import Result
from satcache_env.train.reporting.tables import Record
from satcache_env.train.training import run_summary
from satcache_env.train.training.run_summary import RunSummary


def document_of(result: Result) -> Document:
    if isinstance(result, Evaluation):
        return _of_evaluation(result)
    if isinstance(result, RunSummary):
        return _of_runs(result)
    return _of_claims(result.problems if isinstance(result, AllFindings) else [result])


def _of_evaluation(evaluation: Evaluation) -> Document:
    settings = {"id": evaluation.env_id, "preset": evaluation.preset, **evaluation.settings}
    if any(result.proven is not None for result in evaluation.policies.values()):
        settings["solver_seconds"] = evaluation.solver_seconds
    sections = [
        _ranking(evaluation),
        *_instances(evaluation),
        _metrics(evaluation),
        *how_to_repeat(evaluation.command, settings, evaluation.versions, evaluation.inputs),
    ]
    records = [_policy_record(evaluation, *policy) for policy in results.ranked(evaluation)]
    title = f"Policies compared on {evaluation.problem}"
    return Document(title, f"{results.title(evaluation)}.", sections, records)


def _ranking(evaluation: Evaluation) -> Section:
    ranked, label = dict(results.ranked(evaluation)), results.label(evaluation.objective)
    means = {name: Estimate(result.mean, *result.interval or ()) for name, result in ranked.items()}
    bound = next((r.bound for r in ranked.values() if r.bound is not None), None)
    mark = None if bound is None else ("certified bound", bound)
    plots = [figures.estimates("Means with 95% intervals, the best first.", label, means, mark)]
    text = "Intervals show the luck of the instances."
    if paired := {name: r.difference for name, r in ranked.items() if r.difference}:
        against = next(iter(paired.values())).against
        changes = {
            name: Estimate(change.mean, *change.interval or ()) for name, change in paired.items()
        }
        caption = f"Differences from {against}, paired by instance, with 95% intervals."
        plots.append(figures.estimates(caption, f"difference in {label}", changes, (against, 0)))
        text += " Means' intervals may overlap where a paired difference is clear."
    return Section("Ranking", text, table=results.ranking(evaluation), plots=plots)


def _instances(evaluation: Evaluation) -> list[Section]:
    episodes = {name: result.episodes for name, result in results.ranked(evaluation)}
    rows = [
        (str(seed), *map(number, objectives))
        for seed, objectives in enumerate(zip(*episodes.values(), strict=True), evaluation.seed)
    ]
    caption = "Each policy's objective on each instance."
    plot = figures.by_instance(
        caption, results.label(evaluation.objective), episodes, next(iter(episodes))
    )
    return [
        Section("Results per instance", plots=[plot]),
        Section("Every episode", table=Grid(("seed", *episodes), rows), detail=True),
    ]


def _metrics(evaluation: Evaluation) -> Section:
    metrics = {name: result.metrics for name, result in results.ranked(evaluation)}
    rows = [
        (metric, *(number(values.get(metric)) for values in metrics.values()))
        for metric in next(iter(metrics.values()))
    ]
    text = "Means over the episodes in which each is defined."
    return Section("Other metrics", text, table=Grid(("metric", *metrics), rows), detail=True)


def _policy_record(evaluation: Evaluation, name: str, result: PolicyResult) -> Record:
    difference = result.difference
    paired = Estimate(difference.mean, *difference.interval or ()) if difference else None
    return {
        "policy": name,
        "kind": result.kind,
        **_columns("mean", Estimate(result.mean, *result.interval or ())),
        "against": difference.against if difference else None,
        **_columns("difference", paired),
        **result.model_dump(include={"gap", "seconds_per_decision", "illegal_actions", "feasible"}),
        "bound": result.bound,
        "proven": result.proven,
        "overrides": results.overrides(result),
        **{f"metric_{metric}": value for metric, value in result.metrics.items()},
        **{f"seed_{seed}": value for seed, value in enumerate(result.episodes, evaluation.seed)},
    }


def _columns(name: str, estimate: Sequence[float | None] | None) -> Record:
    return dict(zip((name, f"{name}_low", f"{name}_high"), estimate or [None] * 3, strict=True))


def _of_runs(summary: RunSummary) -> Document:
    agents = _of_evaluation(summary.evaluation)
    ranking, *rest = agents.sections
    text = f"Each run's best weights, on evaluation seeds. {ranking.text}"
    plans = (
        listing(f"How {name} was trained", ("key", "value"), run.plan.model_dump(mode="json"))
        for name, run in summary.runs.items()
    )
    sections = [_curves(summary), replace(ranking, text=text), *_seeds(summary), *rest, *plans]
    records = [*agents.records, *_method_records(summary)]
    return Document(f"Training on {summary.evaluation.problem}", agents.summary, sections, records)


def _curves(summary: RunSummary) -> Section:
    def series(run: str) -> figures.Series:
        curve = summary.runs[run].curve
        return [point.steps for point in curve], [point.validation for point in curve]

    episodes = next(iter(summary.runs.values())).plan.config.validation_episodes
    plot = figures.learning_curves(
        f"Each run and each baseline on the same {episodes} validation seeds. "
        "The untrained start may lie off the scale.",
        results.label(summary.evaluation.objective),
        {name: [series(run) for run in method.runs] for name, method in summary.methods.items()},
        summary.validation,
    )
    best = max if summary.evaluation.objective.better == "higher" else min
    rows = [
        (
            name if run.finished else f"{name} (unfinished)",
            number(best(point.validation for point in run.curve)),
            str(run.plan.seed),
            f"{run.curve[-1].steps:,}",
            f"{run.curve[-1].seconds / 60:.1f}",
        )
        for name, run in summary.runs.items()
    ]
    rows += [(name, number(level), "–", "–", "–") for name, level in summary.validation.items()]
    grid = Grid(("policy", "best validation", "training seed", "steps", "minutes"), rows)
    text = "These are validation seeds. They chose each run's best weights, so they flatter them."
    return Section("Learning curves", text, table=grid, plots=[plot])


def _seeds(summary: RunSummary) -> list[Section]:
    pooled = {name: m for name, m in summary.methods.items() if m.interquartile_mean}
    if not pooled:
        return []
    members = [f"{name}: {', '.join(method.runs)}." for name, method in pooled.items()]
    grid = run_summary.over_seeds(summary)
    return [
        Section(
            "Over training seeds",
            "The interquartile mean drops the best and worst quarter of the runs. "
            "Intervals show the luck of both runs and instances.",
            table=grid._replace(notes=[*members, *grid.notes]),
        ),
        Section(
            "Probability of improvement",
            "The chance that a run, picked at random, has a better mean than its rival.",
            table=run_summary.improvements(summary),
        ),
    ]


def _method_records(summary: RunSummary) -> list[Record]:
    return [
        {
            "policy": name,
            "training_seeds": len(method.runs),
            **_columns("interquartile_mean", method.interquartile_mean),
            "against": rival,
            **_columns("probability_of_improvement", chance),
        }
        for name, method in summary.methods.items()
        for rival, chance in method.improvement.items()
    ]


def _of_claims(problems: Sequence[Findings]) -> Document:
    first = problems[0]
    settings = (
        listing(f"The paper preset of {each.problem}", ("setting", "value"), each.settings)
        for each in problems
    )
    sections = [
        *map(_claims, problems),
        *how_to_repeat(first.command, {}, first.versions, {}),
        *settings,
    ]
    records = [
        {
            "problem": each.problem,
            "claim": claim.claim,
            "paper": claim.paper,
            **_columns("ours", (claim.ours, *(claim.interval or (None, None)))),
            "verdict": claim.verdict,
            "fitted": claim.fitted,
            "reach": claim.reach,
        }
        for each in problems
        for claim in each.claims
    ]
    if len(problems) == 1:
        return Document(f"The paper's claims on {first.problem}", RULE, sections, records)
    tally = reproduction.tally([claim for each in problems for claim in each.claims])
    return Document(f"The papers' claims: {tally}", RULE, sections, records)


def _claims(findings: Findings) -> Section:
    return Section(
        f"{findings.problem}: {reproduction.tally(findings.claims)}",
        findings.citation,
        table=reproduction.verdicts(findings),
        plots=[_chart(chart) for chart in findings.charts],
        row_marks=[(claim.verdict or "no verdict").replace(" ", "-") for claim in findings.claims],
    )


def _chart(stored: StoredChart) -> figures.Plot:
    lines = {
        name: tuple(np.array(points, float).reshape(-1, 2).T)
        for name, points in stored.lines.items()
    }
    return figures.chart(Chart(**{**dict(stored), "lines": lines}))
