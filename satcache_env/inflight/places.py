"""The presets' ground stations and airports."""

from satcache_env.world.sites import Site

# Coordinates are from GeoNames, and fixed here so that results repeat.
GROUND_STATIONS = (
    Site("Denver", 39.74, -104.98),
    Site("São Paulo", -23.55, -46.64),
    Site("Frankfurt", 50.12, 8.68),
    Site("Beijing", 39.91, 116.40),
    Site("Sydney", -33.87, 151.21),
)

# Our choice of large airports on every continent; airportsdata does not say which are large.
LARGE_AIRPORTS = " ".join(
    (
        "ATL DFW DEN ORD LAX JFK LAS MCO MIA SEA SFO PHX IAH BOS MSP YYZ YVR YUL HNL",
        "MEX CUN PTY HAV SJU BOG LIM UIO CCS GRU GIG BSB REC MAO SCL EZE",
        "LHR CDG AMS FRA MAD BCN FCO MUC DUB LIS ZRH VIE CPH ATH WAW IST SVO LPA",
        "CAI CMN ALG DSS ACC LOS ADD NBO DAR LAD JNB CPT MRU",
        "DXB DOH JED RUH TLV IKA TAS ALA KHI DEL BOM BLR MAA CCU CMB DAC",
        "PEK PVG CAN CTU KMG XIY URC HKG TPE ICN HND KIX CTS",
        "BKK SGN HAN MNL KUL SIN CGK DPS SYD MEL BNE PER AKL NAN",
    )
).split()
