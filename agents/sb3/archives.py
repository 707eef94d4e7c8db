"""Opening a model that Stable-Baselines3 saved. Its archive holds a pickle, which runs code."""

import inspect
import io
import pickle
import re
import zipfile
from pathlib import Path
from typing import Any

from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.common.vec_env import VecNormalize

from satcache_env.agents.sb3.normalisation import was_shown_raw
from satcache_env.agents.sb3.player import Sb3Player, form_shown_to
from satcache_env.core.scenario import Scenario
from satcache_env.support.messages import InputError

_ZOO_WRAPPERS = ("env_wrapper", "vec_env_wrapper")


def load_archive(path: Path, scenario: Scenario) -> Sb3Player:
    """Whatever the algorithm was, only its policy and its view of the environment are needed."""
    if not zipfile.is_zipfile(path):
        fault = "is not a Stable-Baselines3 model" if path.exists() else "does not exist"
        raise InputError(f"{path} {fault}. Give one from model.save().")
    data, policy = read_archive(path, str(path))
    zoo_folder = next((config.parent for config in sorted(path.parent.glob("*/config.yml"))), None)
    frames = _zoo_frames(path, zoo_folder) if zoo_folder else 1
    form = form_shown_to(policy, scenario, frames, str(path))
    plain = was_shown_raw(data, scenario, form)
    return Sb3Player(policy, form, None if plain else _statistics(path, zoo_folder), frames)


def read_archive(source: Path | io.BytesIO, name: str) -> tuple[dict[str, Any], Any]:
    """What the algorithm stored about itself, and its policy."""
    try:
        data, parameters, _ = load_from_zip_file(source, device="cpu")
        with zipfile.ZipFile(source) as archive:
            if damaged := archive.testzip():
                raise ValueError(f"{damaged} fails its checksum")
        if not (data and parameters and "policy_class" in data):
            raise ValueError("it is not a Stable-Baselines3 model")
        policy = _untrained(data)
        policy.load_state_dict(parameters["policy"])
    except Exception as error:  # unpickling and building run the model's own code
        reason = str(error).strip().partition("\n")[0] or type(error).__name__
        raise InputError(
            f"Cannot load {name}: {reason}. Give a whole file from model.save(), and make any "
            "class of your own that it uses importable."
        ) from None
    return data, policy


def _untrained(data: dict[str, Any]) -> Any:
    """As each family of algorithms builds its policy."""
    kind, arguments = data["policy_class"], dict(data["policy_kwargs"])
    if issubclass(kind, ActorCriticPolicy):
        arguments["use_sde"] = data["use_sde"]
    takes_no_schedule = "with_bias" in inspect.signature(kind).parameters  # ARS has no gradients
    schedule = () if takes_no_schedule else (lambda _: 0.0,)
    return kind(data["observation_space"], data["action_space"], *schedule, **arguments)


def _zoo_frames(path: Path, zoo_folder: Path) -> int:
    """RL Zoo stores its settings as pairs, `- - key` over `- value`."""
    config = (zoo_folder / "config.yml").read_text(encoding="utf-8", errors="replace")
    settings = dict(re.findall(r"- - (\w+)\n\s*- (.*)", config))
    for key in _ZOO_WRAPPERS:
        if settings.get(key, "null") != "null":
            raise InputError(
                f"{path} was trained behind RL Zoo's {key}. Load it, and give evaluate "
                "Entry(model, wrap=...) with that wrapper."
            )
    return int(settings.get("frame_stack", 1))


def _statistics(path: Path, zoo_folder: Path | None) -> bytes:
    """The statistics saved beside the model, under a name that SB3 or RL Zoo gives them."""
    checkpoint = re.sub(r"_(\d+_steps)$", r"_vecnormalize_\1", path.stem)
    own = [path.with_name(f"{stem}.pkl") for stem in (f"{path.stem}_vecnormalize", checkpoint)]
    own += [zoo_folder / "vecnormalize.pkl"] if zoo_folder else []
    shared = [path.with_name(name) for name in ("vecnormalize.pkl", "vec_normalize.pkl")]
    remedy = f"Save them with env.save({str(own[0])!r}), where env is the VecNormalize."
    found = next((each for each in (*own, *shared) if each.is_file()), None)
    if found is None:
        raise InputError(
            f"{path} seems to have been trained on normalised observations, but no "
            f"statistics lie beside it. {remedy}"
        )
    try:
        normaliser: VecNormalize = pickle.loads(statistics := found.read_bytes())
        normaliser.normalize_obs(normaliser.observation_space.sample())
    except Exception:  # unpickling may raise anything
        raise InputError(f"{found} does not hold the statistics of {path}. {remedy}") from None
    if found in shared and _has_neighbours(path):
        raise InputError(f"{found} may belong to another model than {path}. {remedy}")
    return statistics


def _has_neighbours(path: Path) -> bool:
    return len(list(path.parent.glob("*.zip"))) > 1
