"""The baselines of beamforming."""
