import os
import socket
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from satcache_env import InputError, InputWarning
from satcache_env.train import evaluate
from satcache_env.train.evaluation.episodes import Job, player
from satcache_env.train.workers.work import WorkerError
from tests.caching.samples import SMALL
from tests.train.common import SMALL_FLAGS, save_untrained_agent, without_timings


@pytest.mark.filterwarnings("error::satcache_env.InputWarning")
def test_results_do_not_depend_on_the_number_of_workers(tmp_path):
    save_untrained_agent(tmp_path / "best.safetensors")
    nth = -1

    def closure(seen):
        (tmp_path / f"{os.getpid()}.pid").touch()
        return int(np.flatnonzero(seen["action_mask"])[nth])

    policies = {"random": "random", "run": tmp_path, "closure": closure, "lambda": lambda _: 1}
    options = {"episodes": 19, "rivals": False, **SMALL}
    shared, alone = (
        without_timings(evaluate("caching", policies, workers=n, **options).to_dict())
        for n in (2, 1)
    )
    assert shared == alone
    assert {path.stem for path in tmp_path.glob("*.pid")} > {str(os.getpid())}


def test_a_script_with_no_main_guard_runs_once(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import multiprocessing\n"
        "from satcache_env.train import evaluate\n"
        "multiprocessing.set_start_method('spawn')\n"
        "def mine(seen): return 0\n"
        f"result = evaluate('caching', [mine], episodes=1, workers=2, **{SMALL})\n"
        "print(result.policies['mine'].mean)"
    )
    variables = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[3])}
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, env=variables)
    expected = evaluate("caching", {"mine": lambda _: 0}, episodes=1, **SMALL).policies["mine"]
    assert done.stdout == f"{expected.mean}\n", done.stderr


def test_what_goes_wrong_in_a_worker_is_told_plainly():
    rng, lock = np.random.default_rng(0), threading.Lock()

    def play(policy, **settings):
        job = Job("caching", policy, {**SMALL, **settings}, 1.0)
        return play_all({"mine": job}, range(1), lambda name, count: None)

    with pytest.raises(WorkerError, match="worker process died"), player(2) as play_all:  # noqa: PT012
        with pytest.warns(InputWarning, match="mine changes as it plays"):
            play(lambda seen: int(rng.integers(2)))
        with pytest.raises(InputError, match="mine cannot be sent to a worker"):
            play(lambda seen: int(lock.locked()))
        with pytest.raises(InputError, match="Unknown setting 'slot'"):
            play("ccra", slot=1)
        play(lambda seen: os._exit(1))


@pytest.mark.parametrize(
    ("listens", "message"), [(False, "connection refused"), (True, "something else listens")]
)
def test_a_port_without_ray_is_refused_at_once(satcache, listens, message):
    pytest.importorskip("ray")

    def answer():
        with port.accept()[0] as connection:
            connection.recv(100)
            connection.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")

    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listens:
            port.listen()
            threading.Thread(target=answer, daemon=True).start()
        address = f"127.0.0.1:{port.getsockname()[1]}"
        status, _, errors = satcache("evaluate", "caching", *SMALL_FLAGS, "--ray", address)
    assert status == 2
    assert f"No Ray cluster answers at {address}: {message}" in errors


@pytest.mark.parametrize("address", ["127.0.0.1", "127.0.0.1:port", "http://127.0.0.1:1", ""])
def test_a_malformed_address_is_refused(address):
    pytest.importorskip("ray")
    with pytest.raises(InputError, match="Write HOST:PORT"):
        evaluate("caching", ["ccra"], ray=address, **SMALL)
