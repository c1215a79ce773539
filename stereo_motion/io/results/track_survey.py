"""The files that say what each vehicle did: vehicles.csv, counts.csv and tracks.geojson."""

import json
from typing import Any

import numpy as np

from stereo_motion.aerial.image.homography import as_xy
from stereo_motion.aerial.survey.findings import Findings
from stereo_motion.aerial.survey.passage import Passage
from stereo_motion.arrays import Array
from stereo_motion.io.formats.cells import cell_of_text
from stereo_motion.io.results.output import ResultFolder

VEHICLES, COUNTS, GEOJSON = "vehicles.csv", "counts.csv", "tracks.geojson"
KM_H = 3.6  # in a metre a second
_COLUMNS = (
    *("id", "start", "end", "length_m", "distance_m", "mean_speed_km_h", "top_speed_km_h"),
    *("gate_in", "gate_out", "distance_px", "mean_speed_px_s", "top_speed_px_s"),
)


def write_survey(out: ResultFolder, findings: Findings) -> None:
    """Counts are written if there are gates, and GeoJSON if anything has a place on Earth."""
    facts = [vehicle_facts(each) for each in findings.passages]
    out.rows(VEHICLES, ",".join(_COLUMNS)).write("".join(_line(*each.values()) for each in facts))
    if findings.gates:
        lines = (_line(*each) for each in findings.counts())
        out.rows(COUNTS, "gate,direction,crossings").write("".join(lines))
    flight = findings.flight
    if flight.origin and flight.placed.any():
        features = []
        for passage, properties in zip(findings.passages, facts, strict=True):
            points = passage.points[flight.placed[passage.steps]]
            if len(points) > 1:
                geometry = _geometry(flight.origin.to_degrees(as_xy(points))[:, ::-1])
                feature = {"type": "Feature", "id": passage.id, "properties": properties}
                features.append(json.dumps({**feature, "geometry": geometry}, allow_nan=False))
        listed = ",\n".join(features)
        out.rows(GEOJSON).write(f'{{"type": "FeatureCollection", "features": [\n{listed}\n]}}\n')


def vehicle_facts(passage: Passage) -> dict[str, Any]:
    """A row of vehicles.csv, by column; None where it is not known."""
    distance, *speeds = passage.travel(metric=True)
    length = passage.length if np.isfinite(passage.speeds).all() else np.nan
    gates = [each.gate for each in passage.crossings]
    values = (
        passage.id,
        *(round(float(each), 3) for each in passage.stamps[[0, -1]]),
        *map(_rounded, (length, distance, *np.multiply(speeds, KM_H))),
        gates[0] if gates else None,
        gates[-1] if len(gates) > 1 else None,
        *map(_rounded, passage.travel(metric=False)),
    )
    return dict(zip(_COLUMNS, values, strict=True))


def _rounded(value: float) -> float | None:
    return round(float(value), 1) if np.isfinite(value) else None


def _line(*values: object) -> str:
    return ",".join("" if each is None else cell_of_text(each) for each in values) + "\n"


def _geometry(points: Array) -> dict[str, Any]:
    """Of longitudes and latitudes. RFC 7946 asks that a line be cut at the antimeridian."""
    parts = np.split(points, np.flatnonzero(np.abs(np.diff(points[:, 0])) > 180) + 1)
    for index in range(len(parts) - 1):
        (x, y), (next_x, next_y) = parts[index][-1], parts[index + 1][0]
        edge = np.copysign(180, x)
        latitude = y + (next_y - y) * (edge - x) / (next_x + 2 * edge - x)
        parts[index] = np.vstack([parts[index], [edge, latitude]])
        parts[index + 1] = np.vstack([[-edge, latitude], parts[index + 1]])
    lines = [each.round(7).tolist() for each in parts]
    if len(lines) > 1:
        return {"type": "MultiLineString", "coordinates": lines}
    return {"type": "LineString", "coordinates": lines[0]}
