"""Counting gates: named LineStrings in a GeoJSON file."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from stereo_motion.aerial.survey.gates import Gate
from stereo_motion.errors import InputError
from stereo_motion.io.formats.text import read_text

_MOST_POINTS = 1000  # of all gates together
_LARGEST = 1e6  # pixels


def read_gates(path: Path) -> list[Gate]:
    """The gates. One that would be over a degree long, or off the Earth, is in pixels."""
    try:
        document = json.loads(read_text(path), parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: is not GeoJSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply to be GeoJSON") from None
    features = [document] if _at(document, "type") == "Feature" else _at(document, "features")
    if not isinstance(features, list) or not features:
        raise InputError(f"{path}: has no features; a gate is a LineString with the property name")
    system = str(_at(document, "crs", "properties", "name") or "CRS84")
    if not system.endswith(("CRS84", ":4326")):
        raise InputError(f"{path}: is in {system[:60]!r}; save it in WGS 84 (EPSG:4326)")
    gates = [_gate(each, f"{path}, feature {number}") for number, each in enumerate(features, 1)]
    if sum(len(each.points) for each in gates) > _MOST_POINTS:
        raise InputError(f"{path}: has over {_MOST_POINTS} points; a gate needs only two")
    names = [each.name for each in gates]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{path}: has two gates named {twice[0][:60]!r}; rename one")
    return gates


def _gate(feature: Any, where: str) -> Gate:
    name, line = _at(feature, "properties", "name"), _at(feature, "geometry", "coordinates")
    kind = _at(feature, "geometry", "type")
    if kind == "MultiLineString" and isinstance(line, list) and len(line) == 1:
        kind, line = "LineString", line[0]  # as GIS programs save a layer of lines
    if kind != "LineString":
        raise InputError(f"{where}: must be a LineString, not {str(kind)[:40]}")
    name = f"{name:.15g}" if isinstance(name, float) else name
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"{where}: needs the property name")
    if not isinstance(line, list) or not all(map(_is_point, line)):
        raise InputError(f"{where}: its coordinates must be pairs of numbers")
    points = np.array([each[:2] for each in line]).reshape(-1, 2)
    if len(np.unique(points, axis=0)) < 2:
        raise InputError(f"{where}: needs two different points")
    off_earth, spans = (np.abs(points) > (180, 90)).any(), np.ptp(points, axis=0)
    if spans.max() <= 1 and off_earth:
        raise InputError(f"{where}: is no place on Earth; GeoJSON has the longitude first")
    in_pixels = bool(off_earth or min(spans[0], 360 - spans[0]) > 1 or spans[1] > 1)
    name = name.encode(errors="replace").decode()
    return Gate(name, points if in_pixels else points[:, ::-1], in_pixels)


def _is_point(value: Any) -> bool:
    return (
        isinstance(value, list)
        and len(value) >= 2
        and all(isinstance(each, float) and abs(each) < _LARGEST for each in value[:2])
    )


def _at(value: Any, *keys: str) -> Any:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value
