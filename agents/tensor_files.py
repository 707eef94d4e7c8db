"""Named arrays with a JSON description, as safetensors. Reading one runs no code."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy
from numpy.typing import NDArray

from satcache_env.core.validation import require_format
from satcache_env.support.files import write_whole
from satcache_env.support.messages import InputError

FORMAT = 1
CHECKSUM = "sha256"
_KEY = "satcache"


def write_tensors(path: Path, arrays: Mapping[str, Any], description: Mapping[str, Any]) -> None:
    contiguous = {name: np.array(array, order="C") for name, array in arrays.items()}
    stamp = {"format": FORMAT, CHECKSUM: _checksum(contiguous)}
    metadata = {_KEY: json.dumps({**stamp, **description})}
    write_whole(path, safetensors.numpy.save(contiguous, metadata))


def read_tensors(path: Path) -> tuple[dict[str, NDArray[Any]], dict[str, Any]]:
    try:
        with safetensors.safe_open(path, "numpy") as file:
            arrays = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
            description = json.loads((file.metadata() or {})[_KEY])
    except (OSError, KeyError, ValueError, TypeError, safetensors.SafetensorError):
        fault = "is damaged, or was not written by satcache" if path.exists() else "does not exist"
        raise InputError(f"{path} {fault}. Give a run folder or its best.safetensors.") from None
    require_format(description, FORMAT, path)
    if CHECKSUM in description and description[CHECKSUM] != _checksum(arrays):
        raise InputError(f"{path} fails its checksum, so it is damaged. Use another copy.")
    return arrays, description


def _checksum(arrays: Mapping[str, NDArray[Any]]) -> str:
    digest = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype} {array.shape}".encode() + array.tobytes())
    return digest.hexdigest()
