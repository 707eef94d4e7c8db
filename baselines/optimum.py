"""The `optimal` policy's common part: a solve under a time limit, kept on disk by instance."""

import contextlib
import functools
import hashlib
import importlib
import time
from abc import abstractmethod
from pathlib import Path
from typing import Any

import pydantic

from satcache_env.baselines.policy import EpisodePolicy
from satcache_env.core.single import SingleEnv
from satcache_env.support.files import cache_folder, write_whole
from satcache_env.support.messages import InputError

PROVEN_GAP = 1e-6


class Solved(pydantic.BaseModel):
    format: int = 1
    plan: Any  # lists and numbers, from which `act` plays the solution
    objective: float
    bound: float | None  # certified: no solution is better
    seconds: float = 0.0

    @property
    def proven(self) -> bool:
        if self.bound is None:
            return False
        return abs(self.objective - self.bound) <= PROVEN_GAP * abs(self.bound)


class Optimum(EpisodePolicy):
    """A subclass solves the episode, and plays `self.solved.plan` in `act`."""

    def __init__(self, env: SingleEnv, solver_seconds: float) -> None:
        super().__init__(env)
        self.solver_seconds = solver_seconds
        self.seconds_saved = 0.0  # what the solve took, if it came from the cache

    @abstractmethod
    def solve(self) -> Solved:
        """Start from the problem's heuristic, and stop at about `self.solver_seconds`."""

    def begin(self) -> None:
        proven_path, limited_path = self._cache_paths()
        if known := _read(proven_path) or _read(limited_path):
            self.solved, self.seconds_saved = known, known.seconds
            return
        started = time.perf_counter()
        self.solved, self.seconds_saved = self.solve(), 0.0
        self.solved.seconds = time.perf_counter() - started
        with contextlib.suppress(InputError):  # a full disk loses only the cache
            path = proven_path if self.solved.proven else limited_path
            write_whole(path, self.solved.model_dump_json())

    def _cache_paths(self) -> tuple[Path, Path]:
        """A proven answer serves any time limit; another serves only the limit it had."""
        scenario = self.episode.scenario
        rules = scenario.settings.model_dump_json(include=set(scenario.settings.apply_to_instances))
        identity = f"{_code_digest(scenario.problem_name)} {rules} {self.episode.instance.digest()}"
        key = hashlib.sha256(identity.encode()).hexdigest()[:32]
        folder = cache_folder() / "bounds" / scenario.problem_name
        return folder / f"{key}.json", folder / f"{key}-{self.solver_seconds:g}s.json"


def _read(path: Path) -> Solved | None:
    try:
        return Solved.model_validate_json(path.read_bytes())
    except (OSError, pydantic.ValidationError):
        return None


@functools.cache
def _code_digest(problem: str) -> str:
    """A changed solver or changed rules must not meet an old answer."""
    packages = (importlib.import_module(f"satcache_env.{name}") for name in ("baselines", problem))
    folders = (Path(package.__path__[0]) for package in packages)
    sources = (path.read_bytes() for folder in folders for path in sorted(folder.rglob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()
