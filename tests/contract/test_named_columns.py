"""A table whose columns are named by a setting gives what it would with known headings."""

import pytest

from satcache_env import InputError
from satcache_env.core.registry import ENV_IDS
from tests.helpers import each_problem, make

SITES = ("name,latitude,longitude", "Lima,-12,-77\nManaus,-3,-60\n")
TABLES = [
    *((problem, "sites", *SITES) for problem in ENV_IDS),
    ("caching", "trace", "time_h,content", "".join(f"{n / 10},c{n % 3}\n" for n in range(99))),
    ("joint", "gateways", *SITES),
    ("joint", "trace", "time_h,content", "".join(f"{n / 10},c{n % 3}\n" for n in range(99))),
    ("inflight", "flights", "origin,destination", "LIM,BOG\n"),
    ("backhaul", "images", "source,station,size,release,deadline", "0,Korla,80,0,3\n"),
]


@pytest.mark.parametrize(
    ("problem", "setting", "header", "rows"), TABLES, ids=["-".join(t[:2]) for t in TABLES]
)
def test_named_columns_give_the_same_instance(tmp_path, problem, setting, header, rows):
    def drawn(file, headings, **settings):
        (tmp_path / file).write_text(f"{headings}\n{rows}")
        env = make(problem, **{setting: tmp_path / file}, **settings)
        env.reset(seed=0)
        return env.unwrapped.instance

    unknown = {name: f"c{number}" for number, name in enumerate(header.split(","))}
    columns = {f"{setting}_columns": ",".join(map("=".join, unknown.items()))}
    assert drawn("a.csv", ",".join(unknown.values()), **columns) == drawn("b.csv", header)
    with pytest.raises(InputError, match=f"set {setting}_columns to"):
        drawn("a.csv", ",".join(unknown.values()))


@each_problem
def test_naming_columns_without_a_table_is_refused(problem):
    with pytest.raises(InputError, match="sites_columns has no effect"):
        make(problem, sites="-12,-77", sites_columns="name=1")
