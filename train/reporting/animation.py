"""An episode as a picture or a film."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satcache_env.baselines.catalogue import Policy
from satcache_env.core.episode import scoring
from satcache_env.core.single import SingleEnv
from satcache_env.core.viewer import RENDER_METADATA, frame
from satcache_env.support.files import replacing
from satcache_env.support.messages import InputError, import_extra
from satcache_env.train.evaluation.players import ready_to_play

Frame = NDArray[np.uint8]

_KINDS = (".gif", ".mp4", ".png")
_PALETTE_FRAMES = 3


def render(
    problem: str,
    policies: Sequence[str],
    settings: Mapping[str, Any],
    out: Path,
    seed: int,
    frames: int,
    solver_seconds: float,
) -> None:
    kind = out.suffix.lower()
    if kind not in _KINDS:
        raise InputError(f"Cannot draw into {out}. End its name with {', '.join(_KINDS)}.")
    if frames < 1 or seed < 0:
        raise InputError("Give 1 or more frames, and a seed of 0 or more.")
    if kind == ".mp4":
        import_extra("imageio_ffmpeg", "video")
    players = [ready_to_play(problem, name, settings, solver_seconds) for name in policies]
    episodes = [_actions(env, policy, seed) for env, policy in players]
    count = 1 if kind == ".png" else min(frames, max(map(len, episodes)))
    films = [
        _film(env, actions, seed, count, name)
        for name, (env, _), actions in zip(policies, players, episodes, strict=True)
    ]
    _write([np.hstack(side_by_side) for side_by_side in zip(*films, strict=True)], out)


@scoring()
def _actions(env: SingleEnv, policy: Policy, seed: int) -> list[Any]:
    observation, _ = env.reset(seed=seed)
    actions, done = [], False
    while not done:
        actions.append(policy(observation))
        observation, _, done, _, _ = env.step(actions[-1])
    return actions


def _film(env: SingleEnv, actions: list[Any], seed: int, count: int, label: str) -> list[Frame]:
    """Replay the actions, now that their number is known."""
    env.reset(seed=seed)
    frames, played = [], 0
    for number in range(1, count + 1):
        due = -(-number * len(actions) // count)
        for action in actions[played:due]:
            env.step(action)
        played = due
        frames.append(frame(env.episode, label))
    return frames


def _write(frames: list[Frame], out: Path) -> None:
    import imageio.v3 as imageio

    kind, fps = out.suffix.lower(), RENDER_METADATA["render_fps"]
    with replacing(out) as draft:
        if kind == ".png":
            imageio.imwrite(draft, frames[-1], extension=kind)
        elif kind == ".gif":
            _write_gif(frames, draft, 1000 / fps)
        else:
            imageio.imwrite(draft, frames, extension=kind, fps=fps, plugin="FFMPEG")


def _write_gif(frames: list[Frame], path: Path, frame_ms: float) -> None:
    """With one palette and no dither, the map is stored once, and not in every frame."""
    from PIL import Image

    sample = np.vstack(frames[:: -max(len(frames) // _PALETTE_FRAMES, 1)])
    palette = Image.fromarray(sample).quantize(255, Image.Quantize.MAXCOVERAGE)
    first, *rest = (
        Image.fromarray(each).quantize(palette=palette, dither=Image.Dither.NONE) for each in frames
    )
    first.save(path, "GIF", save_all=True, append_images=rest, duration=frame_ms, loop=0)
