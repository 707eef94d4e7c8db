"""What the commands that give a result share: their flags for it, and handing it over."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

if TYPE_CHECKING:
    from satcache_env.train.reporting.stored import Result

MEDIA = "A .html page, .md, .tex or .csv tables, .pdf or .png figures, or .json. Repeatable."

Reports = Annotated[list[Path] | None, Parameter(name="--report", help=MEDIA)]


def check_reports(paths: Sequence[Path] | None) -> None:
    if paths:
        from satcache_env.train.reporting import reports  # Matplotlib is slow to import

        reports.require_writable(paths)


def write_quietly(result: "Result", paths: Sequence[Path]) -> None:
    for path in paths:
        from satcache_env.train.reporting import reports

        reports.write_report(result, path)


def hand_over(result: "Result", as_json: bool, paths: Sequence[Path] | None) -> None:
    """Files come first, and a failure to write or to print loses nothing of the other."""
    try:
        if paths:
            from satcache_env.train.reporting import reports

            reports.write_reports(result, paths)
    finally:
        if as_json:
            print_json(result.to_dict())
        else:
            print(result, flush=True)


def print_json(content: Any) -> None:
    print(json.dumps(content, allow_nan=False))
