"""The wheel holds everything, and works far from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

from satcache_env.core.registry import ENV_IDS
from tests.helpers import make_small, samples

pytestmark = pytest.mark.xdist_group("install")

CHECKOUT = Path(__file__).parents[1]
INSIDE_PACKAGE = ("baselines", "agents", "train")

USE_EVERYTHING = """
import importlib.metadata, json, sys
import satcache_env

heavy = sorted({"numba", "torch", "cvxpy", "matplotlib"} & sys.modules.keys())

import gymnasium, pettingzoo

played = {}
for env_id, settings in json.loads(sys.argv[1]).items():
    env = gymnasium.make(env_id, render_mode="rgb_array", **settings)
    env.reset(seed=0)
    env.action_space.seed(0)
    reward = env.step(env.action_space.sample())[1]
    team = pettingzoo.make("parallel", env_id, **settings)
    team.reset(seed=0)
    team.step({agent: team.action_space(agent).sample() for agent in team.agents})
    played[env_id] = {"reward": reward, "contrast": env.render().std()}

(command,) = importlib.metadata.distribution("satcache-env").entry_points
command.load()(["list"])
ours = [module for name, module in sys.modules.items() if name.startswith("satcache_env")]
print(json.dumps({"heavy": heavy, "played": played, "files": [each.__file__ for each in ours]}))
"""


def source_files(folder):
    found = (
        path.relative_to(CHECKOUT) for path in (CHECKOUT / folder).rglob("*") if path.is_file()
    )
    return {
        path for path in found if not any(p.startswith((".", "__pycache__")) for p in path.parts)
    }


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The folder into which the wheel is unpacked. It is built from a copy, to leave no litter."""
    source, wheels, site = (tmp_path_factory.mktemp(name) for name in ("source", "wheels", "site"))
    for name in ("satcache_env", *INSIDE_PACKAGE):
        skipped = shutil.ignore_patterns("__pycache__")
        shutil.copytree(CHECKOUT / name, source / name, symlinks=True, ignore=skipped)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(CHECKOUT / name, source)
    run(["-m", "build", "--wheel", "--no-isolation", "--outdir", wheels], cwd=source)
    (wheel,) = wheels.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    return site


def run(arguments, **where):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **where)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_wheel_holds_every_module_and_data_file_and_nothing_else(installed):
    inside = {"satcache_env" / path for name in INSIDE_PACKAGE for path in source_files(name)}
    held = {path.relative_to(installed) for path in installed.rglob("*") if path.is_file()}
    held = {path for path in held if not path.parts[0].endswith(".dist-info")}
    assert held == source_files("satcache_env") | inside


def test_from_the_wheel_everything_resets_steps_and_renders(installed, tmp_path):
    rewards = {}
    for problem, env_id in ENV_IDS.items():
        env = make_small(problem)
        env.reset(seed=0)
        env.action_space.seed(0)
        rewards[env_id] = env.step(env.action_space.sample())[1]

    unset = ("DISPLAY", "WAYLAND_DISPLAY", "MPLBACKEND")
    variables = {name: value for name, value in os.environ.items() if name not in unset}
    libraries = (sysconfig.get_path(name) for name in ("purelib", "platlib"))
    variables["PYTHONPATH"] = os.pathsep.join([str(installed), *libraries])
    settings = json.dumps({env_id: samples(problem).SMALL for problem, env_id in ENV_IDS.items()})
    # -S keeps an editable install of the checkout off the path.
    output = run(["-S", "-B", "-c", USE_EVERYTHING, settings], cwd=tmp_path, env=variables)

    listing, _, last_line = output.strip().rpartition("\n")
    report = json.loads(last_line)
    assert report["heavy"] == []
    assert all(Path(file).is_relative_to(installed) for file in report["files"])
    assert {env_id: each["reward"] for env_id, each in report["played"].items()} == rewards
    assert all(each["contrast"] > 10 for each in report["played"].values())
    assert all(problem in listing for problem in ENV_IDS)
    assert not list(tmp_path.iterdir())
