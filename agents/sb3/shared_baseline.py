"""A shared baseline for the rewards that training sees. The environments' own are never shaped."""

from typing import Any

from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper


class SharedBaseline(VecEnvWrapper):
    """Each reward less the mean reward of the other environments that play the same instance.

    The luck of the instance cancels. The others' rewards do not depend on this one's actions,
    so the best policy is unchanged, as long as all episodes have the same length.
    """

    def __init__(self, venv: VecEnv, twins: int) -> None:
        super().__init__(venv)
        self._twins = twins

    def seed(self, seed: int | None = None) -> list[int | None]:
        seeds = list(self.venv.seed(seed))
        self.unwrapped._seeds = [seeds[row - row % self._twins] for row in range(self.num_envs)]
        return self.unwrapped._seeds

    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> Any:
        observations, rewards, done, infos = self.venv.step_wait()
        grouped = rewards.reshape(-1, self._twins)
        others = (grouped.sum(axis=1, keepdims=True) - grouped) / (self._twins - 1)
        return observations, (grouped - others).ravel(), done, infos
