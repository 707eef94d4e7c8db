"""TNP, from section V-B of Wang et al.: files in order of popularity, which is file 0 first."""

from satcache_env.baselines.broadcast.rule import Ranked
from satcache_env.broadcast.options import POPULARITY


class Tnp(Ranked):
    ranking = POPULARITY
