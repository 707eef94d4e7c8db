"""Units that a table's heading may name, and what each is worth in ours."""

SECONDS_PER_UNIT = {
    **dict.fromkeys(("s", "sec", "seconds", "utc", "unix", "iso"), 1.0),
    "ms": 1e-3,
    "us": 1e-6,
    "ns": 1e-9,
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hours"), 3600.0),
}

# Headings are read without case, so "MB" and "Mb" are alike: both are megabytes.
MBIT_PER_UNIT = {
    **dict.fromkeys(("bit", "bits"), 1e-6),
    **dict.fromkeys(("kbit", "kbits"), 1e-3),
    **dict.fromkeys(("mbit", "mbits", "megabits"), 1.0),
    **dict.fromkeys(("gbit", "gbits"), 1e3),
    **dict.fromkeys(("b", "byte", "bytes"), 8e-6),
    "kb": 8e-3,
    **dict.fromkeys(("mb", "megabytes"), 8.0),
    "gb": 8e3,
    "kib": 8e-6 * 2**10,
    "mib": 8e-6 * 2**20,
    "gib": 8e-6 * 2**30,
}
