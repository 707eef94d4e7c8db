import itertools
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from satcache_env.core.scenario import given_files
from satcache_env.support.grids import number
from satcache_env.support.messages import InputError, import_extra
from satcache_env.support.progress import progress_bars
from satcache_env.train import provenance
from satcache_env.train.commands.flags import ScenarioFlags
from satcache_env.train.training.config import Config, load_config
from satcache_env.train.training.runs import Plan, Progress, RunFolder


def train(
    problem: str,
    /,
    *,
    out: Path | None = None,
    minutes: float | None = None,
    steps: int | None = None,
    seed: int | None = None,
    config: Path | None = None,
    algorithm: str | None = None,
    no_imitation: bool = False,
    start_from: Annotated[str | None, Parameter(name="--from")] = None,
    multi_agent: bool = False,
    resume: bool = False,
    overwrite: bool = False,
    scenario: ScenarioFlags | None = None,
) -> None:
    """Train an agent into a run folder.

    Parameters
    ----------
    out
        The run folder. The default is a new one under runs/.
    minutes
        Train for this long. Without it, the config's steps are run, and a seed repeats exactly.
    steps
        Train for this many steps in all.
    seed
        The training seed; 0 by default.
    config
        A TOML file to use in place of the problem's own.
    algorithm
        After any imitation, use only this: maskable-ppo, ppo, a2c, dqn, sac, td3 or evolution.
    no_imitation
        Learn from rewards alone.
    start_from
        Fine-tune `pretrained`, a run folder or a weights file. Imitation is skipped.
    multi_agent
        Train and validate one shared policy through the PettingZoo Parallel environment. After
        any imitation, this uses evolution.
    resume
        Carry on the run in --out from its last checkpoint.
    overwrite
        Replace the run that is in --out. Its agent is kept as replaced-N.safetensors.
    """
    folder = RunFolder(out or _unused_folder(problem))
    settings = (scenario or ScenarioFlags()).settings()
    if minutes is not None and not (0 < minutes < float("inf") and steps is None):
        raise InputError("Give either --minutes, above 0, or --steps.")
    if seed is not None and seed < 0:
        raise InputError(f"--seed is {seed}. Give 0 or more.")
    if resume and (out is None or overwrite):
        raise InputError("--resume needs the run's folder in --out, and no --overwrite.")
    if folder.holds_run() and not (resume or overwrite):
        raise InputError(
            f"{folder.path} holds a run. Add --resume or --overwrite, or change --out."
        )

    if resume and not config:
        chosen = folder.plan().config
    else:
        chosen = load_config(problem, config)
        chosen = _for_team(chosen) if multi_agent and not config else chosen
    chosen = chosen.with_algorithm(algorithm) if algorithm else chosen
    chosen = chosen.without_imitation() if no_imitation or start_from else chosen
    chosen = chosen.with_steps(steps) if steps is not None else chosen
    asked: dict[str, Any] = {"problem": problem, "seed": seed, "start_from": start_from}
    asked |= {"multi_agent": True} if multi_agent else {}
    if resume:
        plan = _resumed_plan(folder, chosen, settings, asked)
        plan.minutes = minutes or (None if steps else plan.minutes)
    else:
        plan = _new_plan(chosen, settings, {**asked, "seed": seed or 0, "minutes": minutes})
    _run(plan, folder, resume)


def _for_team(config: Config) -> Config:
    """The shipped configs are sized for compiled episodes, which are many times quicker."""
    config = config.with_algorithm("evolution")
    *imitation, evolution = config.stages
    evolution = evolution.model_copy(update={"steps": evolution.steps // 10, "pairs": 16})
    lighter = {"validation_episodes": 32, "validations": 5, "stages": [*imitation, evolution]}
    return config.model_copy(update=lighter)


def _unused_folder(problem: str) -> Path:
    folders = (Path("runs") / f"{problem}-{number}" for number in itertools.count(1))
    return next(folder for folder in folders if not folder.exists())


def _anchored(problem: str, settings: dict[str, Any]) -> dict[str, Any]:
    """With absolute paths, so that the run resumes from any folder."""
    return settings | given_files(problem, settings)


def _new_plan(config: Config, settings: dict[str, Any], asked: dict[str, Any]) -> Plan:
    settings = _anchored(asked["problem"], config.settings | settings)
    import_extra("sb3_contrib", "train")
    return Plan(
        **asked,
        settings=settings,
        config=config,
        command=provenance.command(),
        versions=provenance.versions(provenance.TRAINING_PACKAGES),
        inputs=provenance.checksums(v for v in settings.values() if isinstance(v, str)),
    )


def _resumed_plan(
    folder: RunFolder, config: Config, settings: dict[str, Any], asked: dict[str, Any]
) -> Plan:
    """The stored plan. Flags may repeat it or change its length, but not contradict it."""
    plan = folder.plan()
    differing = [k for k, value in asked.items() if value not in (None, getattr(plan, k))]
    if not differing and _anchored(plan.problem, plan.settings | settings) != plan.settings:
        differing.append("settings")
    if _method(config) != _method(plan.config):
        differing.append("config")
    if provenance.checksums(plan.inputs) != plan.inputs:
        differing.append("input files")
    if differing:
        raise InputError(
            f"{folder.path} was begun with other {' and '.join(differing)}. Resume it as it was, "
            "or start a new run from its weights with --from."
        )
    return plan.model_copy(update={"config": config})


def _method(config: Config) -> Any:
    return config.model_dump(exclude={"stages": {"__all__": {"steps"}}})


def _run(plan: Plan, folder: RunFolder, resume: bool) -> None:
    for module in ("sb3_contrib", "tensorboard"):
        import_extra(module, "train")
    from satcache_env.train.training.trainer import Trainer

    trainer = Trainer(plan, folder, folder.checkpoint_to_resume() if resume else None)
    if resume:
        folder.write_plan(plan)
    else:
        folder.begin(plan)
    with progress_bars() as bars:
        bar = bars.add_task("starting", total=1)

        def show(share: float, progress: Progress) -> None:
            stage = plan.config.stages[progress.stage].algorithm
            latest = number(progress.curve[-1].validation)
            bars.update(bar, completed=share, description=f"{stage}, validation {latest}")

        try:
            trainer.run(show)
        except KeyboardInterrupt:
            again = f"satcache train {plan.problem} --out {folder.path} --resume"
            raise KeyboardInterrupt(f"To carry on: {again}") from None
    progress = trainer.progress
    assert progress.best is not None
    print(
        f"Trained for {progress.steps:,} steps in {progress.seconds / 60:.1f} minutes. "
        f"The validation objective went from {number(progress.curve[0].validation)} to "
        f"{number(progress.best.validation)}.\n"
        f"Next: satcache evaluate {plan.problem} --policy {folder.path}"
    )
