"""The presets' sites. Coordinates are from GeoNames, and fixed here so that results repeat."""

from satcache_env.world.sites import Site

FRANKFURT = Site("Frankfurt", 50.12, 8.68)

SOUTH_AMERICA = (
    Site("Lima", -12.04, -77.03),
    Site("Manaus", -3.10, -60.03),
    Site("La Paz", -16.50, -68.15),
    Site("Brasília", -15.78, -47.93),
)

# The largest cities within 54° of the equator, at most three a country and none close together.
LARGE_CITIES = (
    Site("Shanghai", 31.22, 121.46),
    Site("Beijing", 39.91, 116.40),
    Site("Shenzhen", 22.55, 114.07),
    Site("Kinshasa", -4.33, 15.31),
    Site("Istanbul", 41.01, 28.95),
    Site("Lagos", 6.45, 3.39),
    Site("Ho Chi Minh City", 10.82, 106.63),
    Site("Lahore", 31.56, 74.35),
    Site("Mumbai", 19.07, 72.88),
    Site("São Paulo", -23.55, -46.64),
    Site("Mexico City", 19.43, -99.13),
    Site("Karachi", 24.86, 67.01),
    Site("Delhi", 28.65, 77.23),
    Site("Dhaka", 23.71, 90.41),
    Site("Seoul", 37.57, 126.98),
    Site("Tokyo", 35.69, 139.69),
    Site("Cairo", 30.06, 31.25),
    Site("Johannesburg", -26.20, 28.04),
    Site("London", 51.51, -0.13),
    Site("New York City", 40.71, -74.01),
    Site("Jakarta", -6.21, 106.85),
    Site("Bengaluru", 12.97, 77.59),
    Site("Hanoi", 21.02, 105.84),
    Site("Taipei", 25.05, 121.53),
    Site("Lima", -12.04, -77.03),
    Site("Bogotá", 4.61, -74.08),
    Site("Baghdad", 33.34, 44.40),
    Site("Tehran", 35.69, 51.42),
    Site("Rio de Janeiro", -22.91, -43.18),
    Site("Abidjan", 5.35, -4.00),
    Site("Sydney", -33.87, 151.21),
    Site("Singapore", 1.29, 103.85),
    Site("Melbourne", -37.81, 144.96),
    Site("Dar es Salaam", -6.82, 39.27),
    Site("Bangkok", 13.75, 100.50),
    Site("Kano", 12.00, 8.52),
    Site("Santiago", -33.46, -70.65),
    Site("Cape Town", -33.93, 18.42),
    Site("Peshawar", 34.01, 71.58),
    Site("Jeddah", 21.49, 39.19),
)
