"""Tables that are packed, in Parquet, or the points of a map."""

import gzip
import io
import json
import zipfile
from datetime import UTC, datetime

import pyarrow
import pyarrow.parquet
import pytest

from satcache_env import InputError, InputWarning
from satcache_env.support.text import TextFile
from satcache_env.world.sites import Site, load_sites
from satcache_env.world.traces import read_trace_table

pytestmark = pytest.mark.filterwarnings("error::satcache_env.InputWarning")

SITES = (Site("São Paulo", -23.5, -46.625, 3), Site("Lima", -12, -77, 1))
TEXT = "name,lat,lon,population\r\nSão Paulo,-23.5,-46.625,3\r\nLima,-12,-77,1\r\n"
KML = """<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder>{}</Folder></Document></kml>""".format(
    "".join(
        f"<Placemark><name>{name}</name><ExtendedData><Data name='users'><value>{weight}</value>"
        f"</Data></ExtendedData><Point><coordinates>\n {east},{north},0\n</coordinates></Point>"
        "</Placemark>"
        for name, north, east, weight in SITES
    )
)
POINTS = [
    {
        "geometry": {"type": "Point", "coordinates": [east, north, 5]},
        "properties": {"NAME": name, "population": weight, "lat": 0},
    }
    for name, north, east, weight in SITES
]


def zipped(content, name="sites.csv", **others):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, data in {name: content, "__MACOSX/._sites.csv": b"", **others}.items():
            archive.writestr(member, data)
    return file.getvalue()


def zstandard(content):
    return pyarrow.compress(content, "zstd", asbytes=True)


def parquet(**columns):
    file = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.table(columns), file)
    return file.getvalue()


def geojson(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members}).encode()


each_packing = pytest.mark.parametrize("pack", [gzip.compress, zipped, zstandard])


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "file").write_bytes(content)
        return tmp_path / "file"

    return save


@each_packing
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_packed_table_is_read(saved, pack, encoding):
    assert load_sites(str(saved(pack(TEXT.encode(encoding))))) == SITES


@each_packing
def test_a_packed_file_that_is_cut_short_is_refused(saved, pack):
    with pytest.raises(InputError, match="cannot be unpacked"):
        load_sites(str(saved(pack(TEXT.encode() * 50)[:-10])))


@each_packing
def test_the_limit_is_on_the_unpacked_size(saved, pack):
    path = saved(pack(b"1,2\n" * 500_000))
    assert "".join(TextFile(path, "a sample", limit_mb=2).blocks()) == "1,2\n" * 500_000
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
        TextFile(path, "a sample", limit_mb=1)


@pytest.mark.parametrize(
    "content",
    [
        parquet(time=range(2000), url=["a" * 1000] * 2000),
        zipped(b" " * 2_000_000, "xl/sharedStrings.xml"),
    ],
    ids=["parquet", "workbook"],
)
def test_so_it_is_for_parquet_and_workbooks(saved, monkeypatch, content):
    monkeypatch.setattr("satcache_env.tables.rows.MAX_TABLE_MB", 1)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
        read_trace_table(saved(content))


def test_parquet_keeps_its_times_and_numbers(saved):
    noon = datetime(2024, 4, 13, 12, 0, 0, 250_000, UTC)
    times = pyarrow.array([noon], pyarrow.timestamp("ns", "America/Lima"))
    table = read_trace_table(saved(parquet(ts=times, obj_id=[7], size=[1.234], tags=[[1, 2]])))
    assert (table.times_s("time")[0], table.numbers("size")[0]) == (noon.timestamp(), 1.234)
    assert table.texts("content") == ["7"]


@pytest.mark.parametrize(
    "content",
    [
        geojson(*POINTS),
        gzip.compress(b"// Our stations\n" + geojson(*POINTS)),
        KML.encode(),
        zipped(KML, "doc.kml", icon=b""),
        parquet(**dict(zip(Site._fields, zip(*SITES, strict=True), strict=True))),
    ],
    ids=["geojson", "packed geojson", "kml", "kmz", "parquet"],
)
def test_sites_are_read_from_other_formats(saved, content):
    assert load_sites(str(saved(content))) == SITES


def test_shapes_that_are_not_points_are_skipped_and_named(saved):
    content = geojson(POINTS[0], {"geometry": {"type": "Polygon"}}, POINTS[1])
    with pytest.warns(InputWarning, match=r"1 of 3 are skipped.*'Polygon' \(feature 2\)"):
        assert load_sites(str(saved(content))) == SITES


def test_real_ground_stations_load(real_data):
    path = real_data / "ksat-stations.geojson"
    assert load_sites(str(path)) == tuple(
        Site(feature["properties"]["name"], *feature["geometry"]["coordinates"][1::-1])
        for feature in json.loads(path.read_text("utf-8"))["features"]
    )


REFUSALS = {
    "holds Polygon, and no points": geojson({"geometry": {"type": "Polygon"}}),
    "feature 1: latitude '139'": geojson({"type": "Point", "coordinates": [35, 139]}),
    "Export it in WGS84": geojson(*POINTS, crs={"properties": {"name": "EPSG:3857"}}),
    "is TopoJSON": b'{"type": "Topology"}',
    "is GPX": b'<?xml version="1.0"?>\n<gpx version="1.1">\n</gpx>',
    "is a web page": b"<!DOCTYPE html>\n<html></html>",
    "not valid KML": KML[:-9].encode(),
    "holds a shapefile": b"\0\0\x27\x0a" + bytes(96),
    "zipped shapefile": zipped(b"", "sites.shp"),
    r"zip of 2 files \(sites.csv, more\)": zipped(TEXT, more=TEXT),
    "not a whole Parquet table": parquet(lat=[1], lon=[2])[:-9],
    "row 2: longitude '' is empty": parquet(lat=[1, 2], lon=[2, None]),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_refusal_names_the_format_or_the_place(saved, message):
    with pytest.raises(InputError, match=message):
        load_sites(str(saved(REFUSALS[message])))
