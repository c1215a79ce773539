"""Trajectories (TUM and KITTI) and objects.csv, out and in."""

from array import array
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import se3
from stereo_motion.io.formats.table import read_table
from stereo_motion.io.formats.text import (
    MAX_TABLE_BYTES,
    is_number,
    parse_number,
    read_text,
    split_fields,
)
from stereo_motion.stereo.result import MotionResult

TRAJECTORY, OBJECTS = "trajectory.tum", "objects.csv"
_BOX_COLUMNS = "x,y,z,qx,qy,qz,qw,size_x,size_y,size_z,vx,vy,vz,wx,wy,wz"
OBJECTS_HEADER = (
    f"stamp,id,state,points,{_BOX_COLUMNS},approach_time,approach_distance,standing,class"
)
TRUE_OBJECTS_HEADER = f"stamp,id,kind,{_BOX_COLUMNS}"

_TUM_FIELDS, _KITTI_FIELDS = 8, 12
_UNIT_WITHIN = 0.1  # how far a quaternion's length may be from 1


class Trajectory(NamedTuple):
    """Poses (N, 4, 4) and their stamps, which a KITTI file does not have."""

    stamps: Array | None
    poses: Array


class TrueObjects(NamedTuple):
    """Rows of a truth's objects.csv, by stamp; each box is in its own frame's camera axes."""

    stamps: Array
    wanted: Array  # false for a body that is too far or too hidden to count
    poses: Array
    sizes: Array
    twists: Array


def _joined(values: Iterable[float], separator: str) -> str:
    return separator.join(f"{value:.9f}" for value in values)


def _position_and_quaternion(pose: Array) -> Array:
    return np.r_[pose[:3, 3], se3.quaternion(pose[:3, :3])]


def tum_row(stamp: float, pose: Array) -> str:
    """stamp x y z qx qy qz qw."""
    return f"{stamp:.6f} {_joined(_position_and_quaternion(pose), ' ')}\n"


def kitti_row(pose: Array) -> str:
    """The upper three rows of the pose matrix."""
    return _joined(pose[:3].ravel(), " ") + "\n"


def object_row(stamp: float, labels: Iterable[object], pose: Array, *rest: Iterable[float]) -> str:
    """A row under either header; `labels` fill the columns between the stamp and the box."""
    values = (f"{value:.6f}" for part in (_position_and_quaternion(pose), *rest) for value in part)
    return ",".join([f"{stamp:.6f}", *map(str, labels), *values]) + "\n"


def reported_rows(result: MotionResult) -> str:
    """The rows of a frame's objects, under OBJECTS_HEADER."""
    rows = []
    for body in result.objects:
        numbers = body.pose, body.size, body.velocity, body.spin, result.closest_approach(body)
        row = object_row(result.stamp, (body.id, body.state, body.points), *numbers)
        rows.append(f"{row.rstrip()},{body.standing:d},{_cell(body.label)}\n")
    return "".join(rows)


def _cell(text: str) -> str:
    """Quoted where CSV needs that: ImageNet's classes have commas."""
    return '"{}"'.format(text.replace('"', '""')) if set(text) & set(',"\r\n') else text


def read_trajectory(path: Path) -> Trajectory:
    """A TUM or a KITTI file, told apart by the length of its rows."""
    values, width = array("d"), 0
    for number, line in enumerate(read_text(path, MAX_TABLE_BYTES).split("\n"), start=1):
        fields = split_fields(line)
        if not fields or line.lstrip().startswith("#") or not (width or is_number(fields[0])):
            continue
        width = width or len(fields)
        try:
            if len(fields) != width or width not in (_TUM_FIELDS, _KITTI_FIELDS):
                raise InputError(f"{len(fields)} numbers, not 8 (TUM) or 12 (KITTI) in every row")
            values.extend(map(parse_number, fields))
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    if not width:
        raise InputError(f"{path}: holds no poses; expected rows of 'stamp x y z qx qy qz qw'")
    rows = np.array(values).reshape(-1, width)
    if width == _KITTI_FIELDS:
        matrices = rows.reshape(-1, 3, 4)
        return Trajectory(None, se3.rigid(matrices[..., :3], matrices[..., 3]))
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    return Trajectory(rows[:, 0], _poses(path, rows[:, 1:]))


def read_true_objects(path: Path) -> TrueObjects:
    """A truth's objects.csv."""
    if not read_table(path, ["kind"]).lines:  # nothing moves, so the other columns are not needed
        none = np.zeros((0, 6))
        return TrueObjects(none[:, 0], np.zeros(0, bool), np.zeros((0, 4, 4)), none[:, :3], none)
    table = read_table(path, TRUE_OBJECTS_HEADER.split(","))
    rows = table.numbers("stamp", *_BOX_COLUMNS.split(","))
    order = np.argsort(rows[:, 0], kind="stable")
    wanted = np.array([kind.lower() == "moving" for kind in table.cells["kind"]], dtype=bool)
    rows = rows[order]
    poses = _poses(path, rows[:, 1:8])
    return TrueObjects(rows[:, 0], wanted[order], poses, rows[:, 8:11], rows[:, 11:])


def _poses(path: Path, rows: Array) -> Array:
    if not (np.abs(np.linalg.norm(rows[:, 3:], axis=1) - 1) < _UNIT_WITHIN).all():
        raise InputError(f"{path}: a quaternion is not of unit length; expected x y z qx qy qz qw")
    return se3.rigid(se3.rotation_of_quaternion(rows[:, 3:]), rows[:, :3])
