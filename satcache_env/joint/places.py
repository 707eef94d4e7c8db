"""The presets' places. Coordinates are from GeoNames, and fixed here so that results repeat."""

from satcache_env.world.sites import Site

AMAZON_TOWNS = (
    Site("Manaus", -3.10, -60.02),
    Site("Belém", -1.46, -48.50),
    Site("Santarém", -2.44, -54.71),
    Site("Porto Velho", -8.76, -63.90),
    Site("Itaituba", -4.28, -55.98),
    Site("Parintins", -2.63, -56.74),
    Site("Macapá", 0.04, -51.07),
    Site("Rio Branco", -9.97, -67.81),
    Site("Boa Vista", 2.82, -60.67),
    Site("Marabá", -5.38, -49.13),
    Site("Altamira", -3.20, -52.21),
    Site("Tefé", -3.37, -64.72),
    Site("Tabatinga", -4.23, -69.94),
    Site("Cruzeiro do Sul", -7.63, -72.68),
    Site("São Gabriel da Cachoeira", -0.12, -67.09),
    Site("Ji-Paraná", -10.89, -61.95),
    Site("Vilhena", -12.74, -60.15),
    Site("Sinop", -11.86, -55.50),
    Site("Cuiabá", -15.60, -56.10),
    Site("Palmas", -10.17, -48.33),
    Site("Imperatriz", -5.53, -47.49),
    Site("Eirunepé", -6.66, -69.87),
    Site("Iquitos", -3.75, -73.25),
    Site("Pucallpa", -8.38, -74.55),
    Site("Cusco", -13.53, -71.97),
    Site("Puerto Maldonado", -12.59, -69.20),
    Site("Riberalta", -11.01, -66.05),
    Site("Trinidad", -14.83, -64.90),
    Site("Santa Cruz de la Sierra", -17.79, -63.18),
    Site("Florencia", 1.62, -75.60),
    Site("Puerto Ayacucho", 5.66, -67.58),
    Site("Puyo", -1.49, -78.00),
)

# 320 cells, 1.6° apart, over the same basin.
AMAZON_LATTICE = tuple(
    Site(f"{latitude:g}/{longitude:g}", latitude, longitude)
    for latitude in (round(-18 + 1.6 * row, 1) for row in range(16))
    for longitude in (round(-77 + 1.6 * column, 1) for column in range(20))
)

GATEWAYS = (Site("São Paulo", -23.55, -46.64), Site("Lima", -12.04, -77.03))

MORE_GATEWAYS = (
    *GATEWAYS,
    Site("Brasília", -15.78, -47.93),
    Site("Fortaleza", -3.72, -38.54),
    Site("Salvador", -12.98, -38.49),
    Site("Belo Horizonte", -19.92, -43.94),
    Site("Campo Grande", -20.44, -54.65),
    Site("Teresina", -5.09, -42.80),
    Site("Bogotá", 4.61, -74.08),
    Site("Quito", -0.23, -78.52),
    Site("Caracas", 10.49, -66.88),
    Site("La Paz", -16.50, -68.15),
    Site("Georgetown", 6.80, -58.16),
    Site("Cayenne", 4.94, -52.33),
)
