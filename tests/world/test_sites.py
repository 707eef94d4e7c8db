import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from satcache_env import InputError
from satcache_env.world.sites import Site, load_sites

pytestmark = pytest.mark.filterwarnings("error::satcache_env.InputWarning")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("lugares y más") / "sites.csv"

    def read_content(text):
        path.write_text(text, "utf-8")
        return load_sites(str(path))

    return read_content


def written(seconds, hemispheres, form):
    degrees, letter = abs(seconds) / 3600, hemispheres[seconds < 0]
    whole, rest = divmod(abs(seconds), 3600)
    return {
        "signed": f"{seconds / 3600:.8f}",
        "comma": f"{seconds / 3600:.8f}".replace(".", ",").replace("-", "−"),
        "letter after": f"{degrees:.8f}° {letter}",
        "letter before": f"{letter.lower()}{degrees:.8f}",
        "minutes": f"{whole}°{rest / 60:.6f}'{letter}",
        "seconds": f"{whole}° {rest // 60}′ {rest % 60}″ {letter}",
        "colons": f"{'-' * (seconds < 0)}{whole}:{rest // 60:02}:{rest % 60:02}",
    }[form]


@pytest.mark.parametrize(
    "form", ["signed", "comma", "letter after", "letter before", "minutes", "seconds", "colons"]
)
@given(st.integers(-90 * 3600, 90 * 3600), st.integers(-180 * 3600, 180 * 3600))
def test_angles_are_read_in_any_usual_form(read, form, north_arcsec, east_arcsec):
    row = f"{written(east_arcsec, 'EW', form)};{written(north_arcsec, 'NS', form)}"
    (site,) = read(f"lng;Latitude (deg)\n{row}\n")
    assert site[1:3] == pytest.approx((north_arcsec / 3600, east_arcsec / 3600), abs=1e-7)


@pytest.mark.parametrize(
    "text",
    [
        "City name,LAT,Long\nLima,-12.5,283\n",
        "name,Latitude (S),Longitude (°W)\nLima,12.5,77\n",
        "name,Latitude (N/S),Longitude (degrees east)\nLima,12.5 S,-77\n",
        f"name,lat_rad,lon (rad)\nLima,{math.radians(-12.5)},{math.radians(-77)}\n",
        "0,Lima,-12.5,-77,0\n",
        "0,Lima,-12.5,-77,0,1400.1,-6068.5,-1371.2\n",
        "Our stations\n0,0;Lima;-12,5;-77;0;\n",
    ],
)
def test_headings_and_hypatias_layout_say_what_the_numbers_mean(read, text):
    assert read(text) == (Site("Lima", -12.5, -77, 1),)


def test_weights_are_read_and_an_unknown_heading_for_them_is_named(read, caplog):
    assert [s.weight for s in read('lat,lon,Population\n1,2,"1,200"\n3,4,0\n')] == [1200, 0]
    assert read("name,lat,lon,inhabitants\na,1,2,5\n")[0].weight == 1
    assert "not using 'inhabitants'. If one of them is the weight" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon\n1,2\n139.7,35.7", "line 3: latitude '139.7' must be from -90 to 90. Correct"),
        ("lat,lon\n1,-181", "line 2: longitude '-181' must be from -180 to 360"),
        ("lat,lon\n77 W,12 S", "line 2: latitude '77 W' is not an angle"),
        ("lat,lon\n-12 S,3", "line 2: latitude '-12 S' is not an angle"),
        ("lat,lon\nNaN,3", "line 2: latitude 'NaN' is not an angle"),
        ("lat,lon\n12°60',3", "line 2: latitude .* is not an angle"),
        ("lat (S),lon\n-12,3", "line 2: latitude '-12' has a direction, as does its heading"),
        ("lat (S),lon\n12 N,3", "line 2: latitude '12 N' has a direction"),
        ("lat (rad),lon\n12,3", "line 2: latitude '12' must be from -90 to 90"),
        ("lat,N/S,lon,E/W\n12,S,77,W", "'N/S' looks like part of an angle"),
        ("lat,lon\n-12,5,-77,5", "line 2: 4 cells under 2 headings"),
        ("lat,lon,weight\n1,2,-3", "line 2: weight '-3' must be"),
        ("lat,lon,weight\n1,2,0", "every weight is 0"),
        ("name,lat,lon\na,1,2\nb,3,4\nTotal,4,6", "line 4: .* row of totals"),
        ("Lima,-12,-77", "order of the columns is unknown.*name,latitude,longitude"),
        pytest.param("lat,lon\n" + "1,2\n" * 10_001, "limit of 10,000 sites", id="too many"),
    ],
)
def test_a_bad_table_is_refused_with_the_line_and_the_remedy(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_cities_are_found_by_name_and_the_choice_is_said(caplog):
    peru, ohio, bogota = load_sites("LIMA, Lima, US, bogota")
    assert peru[1:3] == pytest.approx((-12.0, -77.0), abs=0.1)
    assert ohio[1:3] == pytest.approx((40.7, -84.1), abs=0.1)
    assert bogota.name == "Bogotá"
    assert "LIMA: using Lima (PE)" in caplog.text


@pytest.mark.parametrize(
    ("given_sites", "latitudes_deg", "country"),
    [
        ("Mexico City, Mexico", [19], "Mexico"),
        ("Toronto, Ontario", [44], "Canada"),
        ("Santiago, Chile", [-33], "Chile"),
        ("London, Ontario, Canada, Paris, Texas, London, UK", [43, 34, 52], "United Kingdom"),
        ("Portland, ME; Perth (Scotland); Lima, Peru", [44, 56, -12], "Peru"),
        ("Lima, Singapore, New York", [-12, 1, 41], "Singapore"),
        ("Singapore, Singapore", [1], "Singapore"),
        ("Frankfurt (Oder)", [52], "Germany"),
        ("Oslo,Tromso", [60, 70], "Norway"),
        ("Geneva", [46], "Switzerland"),
    ],
)
def test_a_region_narrows_its_city_and_the_country_is_said(
    caplog, given_sites, latitudes_deg, country
):
    assert [round(site.latitude_deg) for site in load_sites(given_sites)] == latitudes_deg
    assert f" in {country}, at " in caplog.text


def test_coordinates_may_stand_for_names():
    assert [site[1:3] for site in load_sites("-12.5,-77; 3 S,300")] == [(-12.5, -77), (-3, -60)]


@pytest.mark.parametrize(
    ("given_sites", "message"),
    [
        ("Manuas", "Did you mean"),
        ("-12,5,-77,5", "semicolons between sites"),
        ("Lima, Mexico", "No city .* 'Lima, Mexico'.* semicolons between sites"),
        ("Seattle, Washington", "one site or two. For two, write 'Seattle; Washington'"),
        ("Guadalajara, Jalisco", "one site or two"),
        ("Chile", "is a country"),
        ("100,20", "off the globe"),
        ("absent.csv", "No such file"),
    ],
)
def test_bad_sites_are_refused(given_sites, message):
    with pytest.raises(InputError, match=message):
        load_sites(given_sites)


def test_hypatias_real_cities_load(real_data):
    path = real_data / "hypatia-cities.txt"
    rows = [line.split(",") for line in path.read_text("utf-8").splitlines()]
    assert load_sites(str(path)) == tuple(Site(r[1], float(r[2]), float(r[3])) for r in rows)
