"""The command line, training, evaluation, reproduction and reports."""

from satcache_env.train.evaluation import evaluate

__all__ = ["evaluate"]
