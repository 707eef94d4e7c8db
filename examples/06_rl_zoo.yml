# RL Zoo's PPO, with normalised and stacked observations. docs/frameworks.md has the command.
satcache/Caching-v0:
  policy: MlpPolicy
  normalize: true
  frame_stack: 2
  n_envs: 4
  n_timesteps: 4096
  n_steps: 128
  batch_size: 128
  n_epochs: 4
  learning_rate: 0.003
  gamma: 0.5
