import csv

import airportsdata
import numpy as np
import pytest

from satcache_env import InputError, InputWarning
from satcache_env.inflight.user_demand import read_flight_table, read_routes, routes_of


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "flights.csv").write_text(text)
        return tmp_path / "flights.csv"

    return save


def latitudes_deg(routes):
    return np.degrees(np.arcsin(routes.ends[..., 2])).round().tolist()


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("ORIGIN_AIRPORT,DESTINATION_AIRPORT\nLHR,JFK\n", None),
        ("BA,1355,LHR,507,JFK,\\N,Y,0,744 777\n", None),
        ("a,b\nJFK,LHR\n", "origin=b,destination=a"),
        ("JFK,LHR\n", "origin=2,destination=1"),
    ],
)
def test_published_layouts_are_read(saved, text, columns):
    assert latitudes_deg(read_routes(saved(text), columns)) == [[52, 41]]


def test_rows_that_cannot_be_used_are_skipped_counted_and_named(saved):
    table = read_flight_table(saved("from,to,flights\nZZZZ,LIM,1\nLHR,JFK,2\nLIM,SPJC,3\nLIM,,4\n"))
    with pytest.warns(InputWarning) as warned:
        routes = routes_of(table)
    assert (latitudes_deg(routes), routes.weights.tolist()) == ([[52, 41]], [2])
    assert [(row.line, row.text) for row in table.skipped] == [(2, "ZZZZ"), (4, "SPJC"), (5, "")]
    assert "2 of 4 are skipped" in str(warned[0].message)
    assert "'ZZZZ', '' (line 2, 5)" in str(warned[0].message)


@pytest.mark.parametrize(
    ("row", "message"),
    [("LIM,ZZZZ", "line 2, a code is no airport's: 'ZZZZ'"), ("LIM,SPJC", "line 2.*starts")],
)
def test_a_table_with_no_usable_flight_is_refused(saved, row, message):
    with pytest.raises(InputError, match=message):
        read_routes(saved(f"origin,destination\n{row}\n"))


def test_openflights_routes_load_as_published(real_data):
    path, known = real_data / "openflights-routes.dat", airportsdata.load("IATA")
    places = {code: (round(a["lat"], 1), round(a["lon"], 1)) for code, a in known.items()}
    ends = [(places.get(r[2]), places.get(r[4])) for r in csv.reader(path.read_text().splitlines())]
    with pytest.warns(InputWarning, match="are skipped"):
        routes = read_routes(path)
    assert len(routes.weights) == sum(all(pair) and pair[0] != pair[1] for pair in ends) > 60_000
