from dataclasses import replace

import cv2
import pytest

from stereo_motion.cli.main import main
from stereo_motion.simulate import room
from stereo_motion.simulate.bag import write_stereo_bag


@pytest.fixture(scope="session")
def small_room():
    return replace(room(), size=(400, 250), frames=14, rate=10)


@pytest.fixture(scope="session")
def room_frames(small_room):
    return list(small_room)


@pytest.fixture(scope="session")
def room_bag(small_room, room_frames, tmp_path_factory):
    path = tmp_path_factory.mktemp("room") / "room <b>&"
    write_stereo_bag(path, small_room, room_frames)
    return path


@pytest.fixture
def room_folder(small_room, room_frames, tmp_path):
    """The first six frames as left/ and right/, with a KITTI calibration."""
    folder, camera = tmp_path / "input", small_room.camera
    for side in ("left", "right"):
        (folder / side).mkdir(parents=True)
        for number, frame in enumerate(room_frames[:6]):
            cv2.imwrite(str(folder / side / f"{number}.pgm"), getattr(frame, side))
    rows = (
        f"{camera.fx} 0 {camera.cx} {-camera.fx * x} 0 {camera.fy} {camera.cy} 0 0 0 1 0\n"
        for x in (0, camera.baseline)
    )
    (folder / "calib.txt").write_text("".join(rows))
    return folder


@pytest.fixture
def no_report(monkeypatch):
    """Drawing the plots takes longer than these short runs do."""
    monkeypatch.setattr("stereo_motion.cli.run_job.write_report", lambda *_: None)


@pytest.fixture(scope="session")
def command():
    return lambda *words: main([str(word) for word in words])
