"""A map's folder: an archive of plain arrays to localise in, and the grid for Nav2."""

import io
import os
import zlib
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from tokenize import TokenError
from zipfile import BadZipFile, ZipFile

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.io.formats.reads import note_read
from stereo_motion.mapping import Grid, MapConfig
from stereo_motion.mapping.grid import BEAM, FREE, OCCUPIED
from stereo_motion.mapping.map import Keyframe, Map
from stereo_motion.mapping.pose_graph import EDGE, PoseGraph
from stereo_motion.mapping.view import CORNER, View

__all__ = ["load_map", "save_map"]

FOLDER, PLACES, GRID_IMAGE, GRID = "map", "places.npz", "map.pgm", "map.yaml"
_VERSION = 1
# The rows of the other arrays follow each other, keyframe by keyframe.
_KEYFRAME = np.dtype(
    [
        *(("pose", "<f8", (4, 4)), ("floor", "<f8", 3), ("centre", "<f8", 2)),
        *(("shape", "<u2", 2), ("corners", "<u2"), ("beams", "<u2")),
    ]
)
_ARRAYS: dict[str, object] = {
    **{"keyframes": _KEYFRAME, "edges": EDGE, "corners": CORNER, "beams": BEAM},
    **{"grey": np.dtype("u1"), "nearness": np.dtype("<f2")},
}
_LARGEST = 1e6  # of any number in it
_DAMAGE = (
    *(BadZipFile, EOFError, KeyError, MemoryError, OSError, OverflowError, RuntimeError),
    *(SyntaxError, TokenError, TypeError, ValueError, zlib.error),
)


def save_map(folder: Path | str, known: Map, config: MapConfig | None = None) -> None:
    """Write the map into a folder. One that is there stays whole until all is on the disk."""
    if not known.keyframes:
        raise InputError("the map is empty, as no frame has been tracked yet")
    archive = io.BytesIO()
    np.savez(archive, version=_VERSION, **_arrays(known))  # type: ignore[arg-type]
    grid = known.grid((config or MapConfig()).grid_resolution)
    write_whole(Path(folder), {PLACES: archive.getvalue(), **_grid_files(grid)})


def load_map(folder: Path | str) -> Map:
    """The map in this folder, or in a run's. Nothing in its file is unpickled or run."""
    path = places_file(Path(folder))
    note_read(path)
    if not path.is_file():
        raise InputError(f"{folder}: holds no {PLACES}; give the folder that a map was saved to")
    try:
        with ZipFile(path) as archive:
            if (version := _read(archive, "version").item()) != _VERSION:
                raise InputError(
                    f"{path}: is a map of version {version!r:.20}, and this release reads version "
                    f"{_VERSION}; update stereo_motion, or make the map again"
                )
            return _map({name: _read(archive, name) for name in _ARRAYS})
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{path}: is damaged, unreadable or not a map ({error}); restore it, or make it again"
        ) from None


def places_file(folder: Path) -> Path:
    """The archive that `load_map` reads, given its folder, a file in that, or a run's folder."""
    folder = folder.parent if folder.is_file() else folder
    return folder / PLACES if (folder / PLACES).exists() else folder / FOLDER / PLACES


def write_whole(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write drafts of all the files, and only then rename each."""
    folder.mkdir(parents=True, exist_ok=True)
    drafts = {name: folder / f".{name}.{os.getpid()}" for name in files}
    with ExitStack() as leftovers:
        for name, draft in drafts.items():
            leftovers.callback(draft.unlink, missing_ok=True)
            with open(draft, "wb") as file:
                file.write(files[name])
                file.flush()
                os.fsync(file.fileno())
        for name, draft in drafts.items():
            draft.replace(folder / name)


def _grid_files(grid: Grid) -> dict[str, bytes]:
    shades = np.select([grid.cells == FREE, grid.cells == OCCUPIED], [254, 0], 205)
    (height, width), (x, y) = shades.shape, grid.origin
    # 205 is a chance of 0.1961, which must not pass for free.
    text = (
        f"image: {GRID_IMAGE}\nmode: trinary\nresolution: {grid.resolution:.6f}\n"
        f"origin: [{x:.6f}, {y:.6f}, 0.0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
    image = f"P5\n{width} {height}\n255\n".encode() + shades[::-1].astype(np.uint8).tobytes()
    return {GRID_IMAGE: image, GRID: text.encode()}


def _arrays(known: Map) -> dict[str, Array]:
    """Those of the map proper."""
    placed, edges = known.placed, known.graph.edges
    kept = [known.keyframes[row] for row in np.flatnonzero(placed)]
    edges = edges[placed[edges["ends"][:, 0]]]
    edges["ends"] = placed.cumsum()[edges["ends"]] - 1
    rows = [
        (pose, floor, view.centre, view.grey.shape, len(view.corners), len(beams))
        for pose, (view, floor, beams) in zip(known.graph.poses[placed], kept, strict=True)
    ]
    return {
        "keyframes": np.array(rows, _KEYFRAME),
        "edges": edges,
        "beams": np.concatenate([each.beams for each in kept]),
        **{
            name: np.concatenate([getattr(each.view, name).ravel() for each in kept])
            for name in ("corners", "grey", "nearness")
        },
    }


def _read(archive: ZipFile, name: str) -> Array:
    # Read to its end first, so that its checksum is tested.
    return np.lib.format.read_array(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)


def _map(arrays: Mapping[str, Array]) -> Map:
    """Raises ValueError for whatever `save_map` would not have written."""
    for name, values in arrays.items():
        _require(values.dtype == _ARRAYS[name] and values.ndim == 1, f"the layout of its {name}")
        fields = [values[field] for field in values.dtype.names or ()] or [values]
        is_finite = all((np.abs(each.astype(float)) < _LARGEST).all() for each in fields)
        _require(is_finite, f"a number in its {name}")
    table, edges = arrays["keyframes"], arrays["edges"]
    _require(len(table) > 0 and table["shape"].min() > 0, "the size of its keyframes")
    _require(((edges["ends"] >= 0) & (edges["ends"] < len(table))).all(), "an edge's end")
    _require(_are_rigid(table["pose"]) and _are_rigid(edges["motion"]), "a pose")
    _require((np.linalg.eigvalsh(edges["covariance"]) > 0).all(), "a covariance")
    corners = arrays["corners"]
    _require((corners["point"][:, 2] > 0).all() and (corners["noise"] > 0).all(), "a corner")
    pixels = table["shape"].prod(1, dtype=int)
    counts = {"corners": table["corners"], "grey": pixels, "nearness": pixels}
    parts = [
        _split(arrays[name], each) for name, each in (counts | {"beams": table["beams"]}).items()
    ]
    keyframes = [
        Keyframe(
            View(corners, grey.reshape(row["shape"]), near.reshape(row["shape"]), row["centre"]),
            row["floor"],
            beams,
        )
        for row, corners, grey, near, beams in zip(table, *parts, strict=True)
    ]
    return Map(keyframes, PoseGraph(table["pose"].copy(), edges))


def _split(values: Array, counts: Array) -> Iterable[Array]:
    ends = counts.cumsum(dtype=int)
    _require(ends[-1] == len(values), "the length of an array")
    return np.split(values, ends[:-1])


def _are_rigid(motions: Array) -> bool:
    turns = motions[:, :3, :3]
    is_turn = np.allclose(turns @ turns.swapaxes(1, 2), np.eye(3), atol=1e-4)
    return is_turn and (np.linalg.det(turns) > 0).all() and np.allclose(motions[:, 3], np.eye(4)[3])


def _require(holds: object, what: str) -> None:
    if not holds:
        raise ValueError(f"{what} is wrong")
