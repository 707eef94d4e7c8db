"""Playing a model that Stable-Baselines3 saved. Its archive holds a pickle, which runs code."""

import zipfile
from pathlib import Path
from typing import Any

import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.save_util import load_from_zip_file

from satcache_env.baselines.catalogue import Policy
from satcache_env.core.simulator import Observation
from satcache_env.core.single import SingleEnv, mask_of
from satcache_env.support.messages import InputError


def load_archive(path: Path, env: SingleEnv) -> Policy:
    """Whatever the algorithm was, only its policy is needed."""
    data, parameters = None, None
    if zipfile.is_zipfile(path):
        data, parameters, _ = load_from_zip_file(path, device="cpu")
    if not (data and parameters and "policy_class" in data):
        raise InputError(f"{path} is not a Stable-Baselines3 model. Give one from model.save().")
    if (data["observation_space"], data["action_space"]) != (
        env.observation_space,
        env.action_space,
    ):
        raise InputError(
            f"{path} was trained with other spaces than this environment's. Use the problem and "
            "settings that it was trained with, and no observation wrapper."
        )
    policy: Any = data["policy_class"](
        env.observation_space, env.action_space, lambda _: 0.0, **data["policy_kwargs"]
    )
    policy.load_state_dict(parameters["policy"])
    masked = isinstance(policy, MaskableActorCriticPolicy)

    def act(observation: Observation) -> Any:
        masks = {"action_masks": mask_of(observation)} if masked else {}
        with torch.no_grad():
            return policy.predict(observation, deterministic=True, **masks)[0]

    return act
