"""Start-up times and memory: `python docs/scripts/footprint.py STARLINK_TLE`.

Each start is a new process, after one that has compiled its kernels. It needs Linux.
"""

import subprocess
import sys
from pathlib import Path

from satcache_env.core.registry import ENV_IDS
from satcache_env.support.grids import Grid, number
from satcache_env.train.reporting.tables import markdown
from satcache_env.train.timing.benchmark import BATCH

# Not `ru_maxrss`: a child process inherits that peak from its parent.
_MEASURED = """
import pathlib, time
started = time.perf_counter()
import satcache_env, gymnasium as gym
{code}
seconds = time.perf_counter() - started
peak_kib = pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
print(seconds, int(peak_kib) / 1024)
"""
_FIRST_STEP = "env = gym.{make}; env.reset(seed=0); env.step(env.action_space.sample())"


def seconds_and_megabytes(code: str) -> list[str]:
    for _ in range(2):
        printed = subprocess.check_output([sys.executable, "-c", _MEASURED.format(code=code)])
    seconds, megabytes = map(float, printed.split())
    return [number(seconds, 2), number(megabytes, 3)]


def starts(starlink: Path) -> Grid:
    makes = {name: f"make({env_id!r})" for name, env_id in ENV_IDS.items()}
    makes |= {f"{n}, batch of {BATCH}": f"make_vec({i!r}, {BATCH})" for n, i in ENV_IDS.items()}
    makes[f"caching on {starlink.name}"] = (
        f"make({ENV_IDS['caching']!r}, constellation={str(starlink)!r})"
    )
    rows = [["the import alone", *seconds_and_megabytes("")]]
    rows += [[n, *seconds_and_megabytes(_FIRST_STEP.format(make=m))] for n, m in makes.items()]
    return Grid(["to the first step of", "seconds", "peak MB"], rows)


if __name__ == "__main__":
    print(markdown(starts(Path(sys.argv[1]))))
