"""The wheel holds everything and works far from the checkout, and neither needs symbolic links."""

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

IMPORT_AND_EDIT = """
import json, pathlib, site, sys
sys.path.insert(0, sys.argv[1])
site.addsitedir(sys.argv[1])
from satcache_env import agents, baselines, train
from satcache_env.baselines.solvers import optimum

before = optimum._code_digest.__wrapped__("caching")
pathlib.Path(sys.argv[2], "baselines", "caching", "edited.py").write_text("edited = True")
after = optimum._code_digest.__wrapped__("caching")
print(json.dumps([[each.__file__ for each in (baselines, agents, train)], [before, after]]))
"""


def source_files(folder):
    found = (
        path.relative_to(CHECKOUT) for path in (CHECKOUT / folder).rglob("*") if path.is_file()
    )
    return {
        path for path in found if not any(p.startswith((".", "__pycache__")) for p in path.parts)
    } - {Path("satcache_env", name) for name in INSIDE_PACKAGE}


def copy_checkout(folder, links):
    """Builds leave litter, so they get a copy. Where git makes no links, it writes their text."""
    for name in ("satcache_env", *INSIDE_PACKAGE):
        skipped = shutil.ignore_patterns("__pycache__")
        shutil.copytree(CHECKOUT / name, folder / name, symlinks=True, ignore=skipped)
    for name in ("pyproject.toml", "setup.py", "README.md"):
        shutil.copy(CHECKOUT / name, folder)
    for name in () if links else INSIDE_PACKAGE:
        (folder / "satcache_env" / name).unlink()
        (folder / "satcache_env" / name).write_text(f"../{name}")
    return folder


def unpacked_wheel(tmp_path_factory, links):
    source, wheels, site = (tmp_path_factory.mktemp(name) for name in ("source", "wheels", "site"))
    copy_checkout(source, links)
    run(["-m", "build", "--wheel", "--no-isolation", "--outdir", wheels], cwd=source)
    (wheel,) = wheels.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    return site


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    return unpacked_wheel(tmp_path_factory, links=True)


def files_in(site):
    held = (path.relative_to(site) for path in site.rglob("*") if path.is_file())
    return {path for path in held if not path.parts[0].endswith(".dist-info")}


def run(arguments, **where):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **where)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_wheel_holds_every_module_and_data_file_and_nothing_else(installed):
    inside = {"satcache_env" / path for name in INSIDE_PACKAGE for path in source_files(name)}
    assert files_in(installed) == source_files("satcache_env") | inside


def test_a_clone_without_links_builds_the_same_wheel(installed, tmp_path_factory):
    assert files_in(unpacked_wheel(tmp_path_factory, links=False)) == files_in(installed)


@pytest.mark.parametrize("editable", [False, True])
def test_a_clone_without_links_imports_and_sees_edits_to_its_solvers(editable, tmp_path):
    clone, site = copy_checkout(tmp_path / "clone", links=False), tmp_path / "site"
    if editable:
        build = "import setuptools.build_meta as backend; backend.build_editable('..')"
        run(["-c", build], cwd=clone)
        shutil.unpack_archive(*tmp_path.glob("*.whl"), site, "zip")
    libraries = os.pathsep.join(sysconfig.get_path(name) for name in ("purelib", "platlib"))
    where = {"cwd": tmp_path if editable else clone, "env": os.environ | {"PYTHONPATH": libraries}}
    # -S keeps an editable install of the real checkout off the path.
    output = run(["-S", "-c", IMPORT_AND_EDIT, site, clone], **where)
    files, digests = json.loads(output)
    assert [Path(file).resolve().parent for file in files] == [clone / n for n in INSIDE_PACKAGE]
    assert digests[0] != digests[1]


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
