"""Pydantic's findings, as one message that names the key and the remedy."""

from collections.abc import Mapping
from typing import Any, TypeVar

import pydantic

from satcache_env.support.messages import InputError, unknown

Model = TypeVar("Model", bound=pydantic.BaseModel)


class StrictModel(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def validated(model: type[Model], values: Any, source: str, key_kind: str = "key") -> Model:
    """`source` opens the message: a path, or words such as "caching settings"."""
    try:
        return model.model_validate(values)
    except pydantic.ValidationError as error:
        # A misspelt key also shows as a missing one; the misspelling is the news.
        finding = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        raise InputError(f"{source}: {_describe(finding, model, key_kind)}") from None


def require_format(content: Any, newest: int, source: object) -> None:
    """Every stored file says which format it is in."""
    version = content.get("format") if isinstance(content, Mapping) else None
    if type(version) is not int or version < 1:
        raise InputError(f'{source}: no valid format key. Add "format": {newest} at the top level.')
    if version > newest:
        raise InputError(
            f"{source}: format {version} is newer than this satcache-env reads ({newest}). "
            "Upgrade satcache-env."
        )


def _describe(finding: Any, model: type[pydantic.BaseModel], key_kind: str) -> str:
    steps = [s for s in finding["loc"] if isinstance(s, int) or "[" not in s]
    key = "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in steps).removeprefix(".")
    if finding["type"] == "extra_forbidden":
        if len(steps) == 1:
            return str(unknown(key_kind, key, model.model_fields))
        return f"{key} is not a known {key_kind}. Check its spelling, or remove it."
    if finding["type"] == "missing":
        return f"{key} is missing. Add it."
    if finding["type"] == "value_error":
        return f"{key}{': ' if key else ''}{finding['ctx']['error']}"
    given = repr(finding["input"])
    wanted = finding["msg"].replace("Input", "It", 1)
    return f"{key} is {given if len(given) < 60 else given[:57] + '...'}. {wanted}."
