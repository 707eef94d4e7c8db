"""Playing a Stable-Baselines3 model that is in memory, as its training environment showed it."""

import io
import pickle
from collections.abc import Iterator
from typing import Any

import gymnasium
from gymnasium import wrappers
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3.common import vec_env
from stable_baselines3.common.monitor import Monitor

from satcache_env.agents.sb3.archives import read_archive
from satcache_env.agents.sb3.normalisation import was_shown_raw
from satcache_env.agents.sb3.player import Sb3Player, form_shown_to
from satcache_env.core.scenario import Scenario
from satcache_env.support.messages import InputError

# These change neither what a policy sees nor what its action means.
_TRANSPARENT = (
    *(Monitor, ActionMasker, gymnasium.RewardWrapper, wrappers.NormalizeReward, wrappers.TimeLimit),
    *(wrappers.OrderEnforcing, wrappers.PassiveEnvChecker, wrappers.RecordEpisodeStatistics),
    *(vec_env.VecMonitor, vec_env.VecCheckNan, vec_env.VecVideoRecorder),
)
_REPEATED = [[], ["VecNormalize"], ["VecFrameStack"], ["VecFrameStack", "VecNormalize"]]


def player_of(model: Any, scenario: Scenario, is_wrapped: bool) -> Sb3Player:
    """Of a copy, so that training on does not change a comparison that is under way."""
    model.save(archive := io.BytesIO())
    name = f"The {type(model).__name__} model"
    data, policy = read_archive(archive, name)
    layers = [each for each in _vec_wrappers(model.get_env()) if not isinstance(each, _TRANSPARENT)]
    if (kinds := [type(each).__name__ for each in layers]) not in _REPEATED:
        raise InputError(
            f"{name} was trained behind {' round '.join(kinds)}, which cannot be repeated here. "
            "Give Entry(make=...) a function that shows it observations in the same way."
        )
    frames = layers[0].stacked_obs.n_stack if "VecFrameStack" in kinds else 1
    form = None if is_wrapped else form_shown_to(policy, scenario, frames, name)
    if model.get_env() is None and not was_shown_raw(data, scenario, form):
        raise InputError(
            f"{name} may have been trained on normalised observations, and has no environment. "
            "Load it with the one that it was trained in, as in load(path, env=...)."
        )
    return Sb3Player(
        policy, form, pickle.dumps(layers[-1]) if "VecNormalize" in kinds else None, frames
    )


def require_no_unseen_wrapper(model: Any) -> None:
    """One that keeps the spaces would otherwise be dropped without a word."""
    *_, batch = model.get_env(), *(each.venv for each in _vec_wrappers(model.get_env()))
    if batch is None or getattr(batch, "closed", False):
        return
    env = batch.envs[0] if isinstance(batch, vec_env.DummyVecEnv) else None
    if isinstance(batch, vec_env.SubprocVecEnv):
        changers = (gymnasium.ObservationWrapper, gymnasium.ActionWrapper)
        _refuse([kind.__name__ for kind in changers if batch.env_is_wrapped(kind, 0)[0]])
    while isinstance(env, gymnasium.Wrapper):
        _refuse([] if isinstance(env, _TRANSPARENT) else [type(env).__name__])
        env = env.env


def _refuse(wrapper_names: list[str]) -> None:
    for name in wrapper_names:
        raise InputError(
            f"The model was trained behind {name}. Give Entry(model, wrap=...) so that it plays "
            "behind the same, or Entry(model) if that wrapper changes only rewards."
        )


def _vec_wrappers(env: Any) -> Iterator[Any]:
    """The outermost first."""
    while isinstance(env, vec_env.VecEnvWrapper):
        yield env
        env = env.venv
