"""MBT, from section V-B of Wang et al.: files in order of participation, equation (9)."""

from satcache_env.baselines.broadcast.rule import Ranked
from satcache_env.broadcast.options import PARTICIPATION


class Mbt(Ranked):
    ranking = PARTICIPATION
