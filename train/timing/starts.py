"""What a problem's first start costs, when nothing is compiled yet, against a later one."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from typing import Any

_FIRST_STEP = """
import json, sys, time
import gymnasium, satcache_env
env = gymnasium.make(sys.argv[1], **json.loads(sys.argv[2]))
env.reset(seed=0)
env.step(env.action_space.sample())
print(time.process_time())
"""


def start_seconds(env_id: str, settings: Mapping[str, Any]) -> dict[str, float]:
    """The CPU time of a new process, up to the end of its first step."""
    command = [sys.executable, "-c", _FIRST_STEP, env_id, json.dumps(settings)]
    with tempfile.TemporaryDirectory(prefix="satcache-start-") as empty_cache:
        variables = {**os.environ, "SATCACHE_CACHE": empty_cache}
        first_s, later_s = (
            float(subprocess.run(command, env=variables, capture_output=True, check=True).stdout)
            for _ in range(2)
        )
    return {"first_start_s": first_s, "later_start_s": later_s, "first_start": first_s / later_s}
