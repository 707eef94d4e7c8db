"""An MkDocs hook that gives every registered problem its place in the menu."""

from typing import Any

import satcache_env.core.registry


def on_config(config: Any) -> None:
    (section,) = (entry for entry in config.nav if isinstance(entry, dict) and "Problems" in entry)
    section["Problems"] = [f"{name}.md" for name in satcache_env.core.registry.ENV_IDS]
