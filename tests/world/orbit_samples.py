"""Orbit files made for the tests."""

import json
from datetime import UTC, datetime

from sgp4 import exporter, io

from satcache_env.world.elements import Elements

EPOCH = datetime(2024, 4, 13, 6, tzinfo=UTC)


def elements(number, node_deg=40.0, along_deg=0.0, revolutions_per_day=14.34, **more):
    usual = {"epoch": EPOCH, "eccentricity": 0.0002, "inclination_deg": 86.4, "perigee_deg": 0.0}
    return Elements(
        name=f"TEST {number}",
        catalogue_number=number,
        revolutions_per_day=revolutions_per_day,
        node_deg=node_deg % 360,
        mean_anomaly_deg=along_deg % 360,
        **usual | more,
    )


def star(planes=6, per_plane=11, first_node_deg=300.0):
    """Its nodes wrap through zero."""
    places = [divmod(index, per_plane) for index in range(planes * per_plane)]
    return [
        elements(100 + n, first_node_deg + 31.6 * plane, 360 * slot / per_plane + 16 * plane)
        for n, (plane, slot) in enumerate(places)
    ]


def tle_lines(objects):
    lines = []
    for each in objects:
        unnumbered = exporter.export_tle(each.propagator())
        numbered = (f"{line[:2]}{each.catalogue_number:05}{line[7:]}" for line in unnumbered)
        lines += [each.name, *map(io.fix_checksum, numbered)]
    return lines


def write_tle(path, objects):
    path.write_text("\n".join(tle_lines(objects)) + "\n")
    return str(path)


def omm_messages(objects):
    return [
        {
            "OBJECT_NAME": each.name,
            "EPOCH": each.epoch.strftime("%Y-%m-%dT%H:%M:%S"),
            "MEAN_MOTION": each.revolutions_per_day,
            "ECCENTRICITY": each.eccentricity,
            "INCLINATION": each.inclination_deg,
            "RA_OF_ASC_NODE": each.node_deg,
            "ARG_OF_PERICENTER": each.perigee_deg,
            "MEAN_ANOMALY": each.mean_anomaly_deg,
            "NORAD_CAT_ID": each.catalogue_number,
            "BSTAR": each.drag_per_earth_radius,
        }
        for each in objects
    ]


def omm_text(objects, kind):
    messages = omm_messages(objects)
    if kind == "json":
        return json.dumps(messages, indent=1)
    if kind == "csv":
        rows = [messages[0].keys(), *(message.values() for message in messages)]
        return "\n".join(",".join(map(str, row)) for row in rows) + "\n"
    if kind == "kvn":
        bodies = ("".join(f"{k:20} = {v}\n" for k, v in m.items()) for m in messages)
        return "".join(f"CCSDS_OMM_VERS = 2.0\nCOMMENT a = b\n{body}" for body in bodies)
    segments = ("".join(f"<{k}>{v}</{k}>" for k, v in m.items()) for m in messages)
    return "<ndm>" + "".join(f"<omm><segment>{s}</segment></omm>\n" for s in segments) + "</ndm>"
