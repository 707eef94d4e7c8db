"""Opening again what `--json` printed."""

from pathlib import Path

from satcache_env.core.validation import require_format, validated
from satcache_env.support.messages import InputError
from satcache_env.support.text import parse_json, read_text
from satcache_env.train.evaluation.reproduction import AllFindings, Findings
from satcache_env.train.evaluation.results import FORMAT, Evaluation
from satcache_env.train.evaluation.sweep_result import Sweep
from satcache_env.train.training.run_summary import RunSummary

Result = Evaluation | Sweep | Findings | AllFindings | RunSummary

_KINDS: dict[str, type[Result]] = {
    "policies": Evaluation,
    "results": Sweep,
    "claims": Findings,
    "problems": AllFindings,
    "runs": RunSummary,
}


def read_result(path: Path) -> Result:
    content = parse_json(read_text(path, "a stored result"), path)
    kind = next((key for key in _KINDS if isinstance(content, dict) and key in content), None)
    if kind is None:
        raise InputError(
            f"{path} holds no result. Give a run folder, or what evaluate, sweep, reproduce or "
            "report printed with --json."
        )
    require_format(content, FORMAT, path)
    return validated(_KINDS[kind], content, str(path))
