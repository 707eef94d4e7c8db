"""Writes docs/pictures: each problem's shipped agent, half way through an episode."""

from pathlib import Path

from PIL import Image

from satcache_env.agents import load_agent
from satcache_env.agents.agent import PRETRAINED
from satcache_env.baselines.rollout import play
from satcache_env.core.registry import ENV_IDS
from satcache_env.core.single import SingleEnv
from satcache_env.core.viewer import frame

FOLDER = Path(__file__).parent.parent / "pictures"
_SEED = 0


def picture(problem: str) -> Image.Image:
    env = SingleEnv(problem)
    agent = load_agent(PRETRAINED, env)
    steps = play(env, agent, _SEED).steps
    observation, _ = env.reset(seed=_SEED)
    for _ in range(steps // 2):
        observation, *_ = env.step(agent(observation))
    drawn = Image.fromarray(frame(env.episode, PRETRAINED))
    return drawn.quantize(255, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name in ENV_IDS:
        picture(name).save(FOLDER / f"{name}.png", optimize=True)
