"""How the package speaks to its user: errors, warnings and notices."""

import difflib
import functools
import importlib
import logging
import warnings
from collections.abc import Iterable, Mapping
from types import ModuleType
from typing import TypeVar

Value = TypeVar("Value")

logger = logging.getLogger("satcache_env")


class InputError(ValueError):
    """The user's input cannot be used. The message names the fault and the remedy."""


class InputWarning(UserWarning):
    """The user's input can be used, but may not be what they meant."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


@functools.cache
def notify(message: str) -> None:
    """Say, once a process, what was chosen on the user's behalf."""
    # Logging shows nothing below this level until a program configures it.
    logger.warning(message)


def unknown(kind: str, name: str, choices: Iterable[str]) -> InputError:
    choices = list(choices)
    nearest = difflib.get_close_matches(name, choices, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices)}.")


def look_up(kind: str, name: str, table: Mapping[str, Value]) -> Value:
    if not isinstance(name, str) or name not in table:
        raise unknown(kind, str(name), table)
    return table[name]


def listed(names: Iterable[object], most: int = 5) -> str:
    """The first few names, and a count of the rest."""
    words = [str(name) for name in names]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise InputError(
            f"This needs {error.name}. In your clone of satcache-env, run: pip install '.[{extra}]'"
        ) from None
