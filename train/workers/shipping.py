"""Sending a user's files and code to workers that share no disk with them."""

import contextlib
import hashlib
import os
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

import cloudpickle

import satcache_env
from satcache_env.support.cache import cache_folder
from satcache_env.support.files import write_whole
from satcache_env.support.messages import InputError, listed, warn
from satcache_env.support.text import read_bytes
from satcache_env.train import provenance


@dataclass(frozen=True)
class Inputs:
    files: Mapping[str, tuple[str, bytes]]  # for a setting, its file's name and content
    versions: Mapping[str, str]  # the sender's

    def unpack(self) -> dict[str, str]:
        """On a worker: each setting, and where its file now is."""
        ours = provenance.versions()
        if ours["satcache-env"] != self.versions["satcache-env"]:
            raise InputError(
                f"A worker has satcache-env {ours['satcache-env']}, and this machine has "
                f"{self.versions['satcache-env']}. Install the same on every node."
            )
        if others := [f"{k} {ours[k]}" for k in ours if ours[k] != self.versions.get(k)]:
            warn(f"A worker has {listed(others)}, unlike this machine, so results may differ.")
        return {setting: _stored(*file) for setting, file in self.files.items()}


def inputs_from(paths: Mapping[str, str]) -> Inputs:
    files = {
        name: (Path(path).name, read_bytes(path, "a file for the workers"))
        for name, path in paths.items()
    }
    return Inputs(files, provenance.versions())


@contextlib.contextmanager
def own_code_by_value() -> Iterator[None]:
    """Pickles made in this block hold the code of any module that was not installed."""
    known = cloudpickle.list_registry_pickle_by_value()
    installed = (*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib"))
    folders = tuple(os.path.join(folder, "") for folder in installed)
    own = [
        module
        for name, module in list(sys.modules.items())
        if name not in known and _is_users(name, module, folders)
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


def _is_users(name: str, module: object, installed: tuple[str, ...]) -> bool:
    known = vars(module) if type(module) is ModuleType else {}
    path = known.get("__file__") or ""
    ours = name.partition(".")[0] == satcache_env.__name__
    own_file = os.path.isabs(path) and path.endswith(".py") and not path.startswith(installed)
    return own_file and known["__name__"] == name and not ours


def _stored(name: str, content: bytes) -> str:
    """Written once a node, so that the tables made from it are kept between shares."""
    path = cache_folder() / "inputs" / hashlib.sha256(content).hexdigest()[:32] / name
    if not path.is_file() or path.read_bytes() != content:
        write_whole(path, content)
    return str(path)
