"""Finds the packages, which pyproject.toml could only list one by one.

`baselines`, `agents` and `train` are names that other projects take, so they install inside the
package. The links in `satcache_env/` give mypy and a bare checkout the same view.
"""

from setuptools import find_packages, setup

INSIDE = ("baselines", "agents", "train")

own = find_packages(include=["satcache_env", "satcache_env.*"])
inside = find_packages(include=[pattern for name in INSIDE for pattern in (name, f"{name}.*")])
setup(
    packages=sorted({*own, *(f"satcache_env.{name}" for name in inside)}),
    package_dir={"satcache_env": "satcache_env"} | {f"satcache_env.{n}": n for n in INSIDE},
)
