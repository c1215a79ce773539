"""A map's folder."""

import os
import pathlib

import cv2
import numpy as np
import pytest
import yaml
from support.hall_drive import mapped

from stereo_motion.errors import InputError
from stereo_motion.io.results.saved_map import load_map, save_map
from stereo_motion.mapping.map import Map


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    save_map(folder := tmp_path_factory.mktemp("map"), mapped().mapper.map)
    return folder


def test_the_grid_reads_back_by_map_servers_rules(original):
    keys, grid = yaml.safe_load((original / "map.yaml").read_text()), mapped().mapper.map.grid()
    chance = 1 - cv2.imread(str(original / keys["image"]), cv2.IMREAD_GRAYSCALE)[::-1] / 255
    cells = np.where(
        chance > keys["occupied_thresh"], 100, np.where(chance < keys["free_thresh"], 0, -1)
    )
    assert (cells == grid.cells).all() and set(cells.flat) == {-1, 0, 100}
    assert (keys["negate"], keys["mode"], keys["resolution"]) == (0, "trinary", 0.05)
    assert keys["origin"] == pytest.approx([*grid.origin, 0])


def test_a_loaded_map_is_the_one_that_was_saved(original):
    loaded, known = load_map(original / "map.yaml"), mapped().mapper.map
    assert (loaded.graph.poses == known.graph.poses).all() and (loaded.loops == known.loops).all()
    assert (loaded.grid().cells == known.grid().cells).all()
    descriptors = known.keyframes[3].view.corners["descriptor"]
    assert loaded.index.votes(descriptors) == pytest.approx(known.index.votes(descriptors))


def test_a_file_that_is_cut_or_has_a_wrong_byte_is_named(original, tmp_path):
    whole = (original / "places.npz").read_bytes()
    spoilt = [b"", b"text", whole[:100], whole[:-30]]
    for place in np.linspace(100, len(whole) - 1000, 8).astype(int):
        spoilt.append(whole[:place] + bytes([whole[place] ^ 16]) + whole[place + 1 :])
    for content in spoilt:
        (tmp_path / "places.npz").write_bytes(content)
        with pytest.raises(InputError, match=r"places\.npz: is damaged"):
            load_map(tmp_path)
    with pytest.raises(InputError, match=r"holds no places\.npz"):
        load_map(tmp_path / "elsewhere")


@pytest.mark.parametrize(
    ("name", "field", "value"),
    [
        ("keyframes", "pose", 0),
        ("keyframes", "floor", np.nan),
        ("keyframes", "corners", 1),
        ("keyframes", "shape", 0),
        ("edges", "ends", 999),
        ("edges", "covariance", 0),
        ("corners", "point", -1),
    ],
)
def test_values_that_cannot_be_are_refused(original, tmp_path, name, field, value):
    arrays = dict(np.load(original / "places.npz"))
    arrays[name][field][1] = value
    np.savez(tmp_path / "places.npz", **arrays)
    with pytest.raises(InputError, match="is wrong"):
        load_map(tmp_path)


def test_a_later_version_is_named_and_a_pickle_is_not_run(tmp_path):
    np.savez(tmp_path / "places.npz", version=2)
    with pytest.raises(InputError, match="version 2, and this release reads version 1"):
        load_map(tmp_path)

    class Toucher:
        def __reduce__(self):
            return pathlib.Path.touch, (tmp_path / "ran",)

    np.savez(tmp_path / "places.npz", version=1, keyframes=np.array([Toucher()]))
    with pytest.raises(InputError, match="is damaged"):
        load_map(tmp_path)
    assert not (tmp_path / "ran").exists()


def test_a_save_that_fails_leaves_the_earlier_map_whole(tmp_path, monkeypatch):
    earlier = dict.fromkeys(("map.pgm", "map.yaml", "places.npz"), "earlier")
    for name, text in earlier.items():
        (tmp_path / name).write_text(text)
    room = iter(range(2))

    def fill_up(_):
        if next(room, None) is None:
            raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", fill_up)
    with pytest.raises(OSError, match="No space"):
        save_map(tmp_path, mapped().mapper.map)
    with pytest.raises(InputError, match="empty"):
        save_map(tmp_path, Map())
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == earlier
