"""The infos of a batch's step, laid out as Gymnasium's vector environments lay them out."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Infos = dict[str, Any]
Rows = NDArray[np.bool_]


class End(NamedTuple):
    info: dict[str, Any]
    last_seen: Any  # kept if a reset takes its place in the same step


def step_infos(each_step: Infos, stepped: Rows, ends: Mapping[int, End], restarted: bool) -> Infos:
    """`each_step` has an array, or a dictionary of them, for what every step reports."""
    infos = _batched({row: end.info for row, end in ends.items()}, len(stepped)) if ends else {}
    if ends and restarted:
        done, last_seen = np.zeros(len(stepped), bool), np.full(len(stepped), None, object)
        for row, end in ends.items():
            done[row], last_seen[row] = True, end.last_seen
        infos = {"final_info": infos | _of_rows(each_step, done), "_final_info": done}
        infos.update(final_obs=last_seen, _final_obs=done.copy())
        stepped = stepped & ~done
    return infos | _of_rows(each_step, stepped) if stepped.any() else infos


def _of_rows(values: Infos, rows: Rows) -> Infos:
    infos = {}
    for name, value in values.items():
        infos[name] = _of_rows(value, rows) if isinstance(value, dict) else value * rows
        infos[f"_{name}"] = rows.copy()
    return infos


def _batched(by_row: dict[int, dict[str, Any]], size: int) -> Infos:
    infos: Infos = {}
    for row in sorted(by_row):
        for name, value in by_row[row].items():
            if name not in infos:
                infos[name] = np.zeros((size, *np.shape(value)), np.asarray(value).dtype)
                infos[f"_{name}"] = np.zeros(size, bool)
            infos[name][row], infos[f"_{name}"][row] = value, True
    return infos
