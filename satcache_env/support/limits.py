"""Refusing settings that would exhaust memory, before any is taken."""

from satcache_env.support.messages import InputError

MAX_TABLES_GB = 8


def require_memory(size_bytes: float, remedy: str) -> None:
    if size_bytes > MAX_TABLES_GB * 1e9:
        raise InputError(
            f"These settings need about {size_bytes / 1e9:,.0f} GB of tables, past the limit of "
            f"{MAX_TABLES_GB} GB. {remedy}"
        )
