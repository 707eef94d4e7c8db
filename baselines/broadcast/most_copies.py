"""Ours: the file that places most copies on this channel, whatever its size."""

from satcache_env.baselines.broadcast.rule import Ranked
from satcache_env.broadcast.options import COPIES


class MostCopies(Ranked):
    ranking = COPIES
