"""The command line, training, evaluation, reproduction and reports."""

from satcache_env.train.evaluation.comparison import evaluate

__all__ = ["evaluate"]
