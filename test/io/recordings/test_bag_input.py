import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
from rosbags.typesys import Stores
from support import bag_samples as bags
from support import calibration_samples
from support.bag_samples import FRAMES, TOPICS, assert_frames, messages, storage_file, write
from support.public_data import DATA

from stereo_motion.errors import InputError
from stereo_motion.geometry import se3
from stereo_motion.io.messages.blank import blank_factory
from stereo_motion.io.messages.standard import make_transforms
from stereo_motion.io.recordings.sources import open_mono, open_stereo
from stereo_motion.io.settings.stereo_nodes import CameraSettings

SPOT = DATA / "bags/spot_compressed_ros1.bag"


@pytest.mark.parametrize("storage", bags.STORAGES)
def test_every_storage_whole_bare_and_without_metadata(storage, tmp_path):
    path = write(tmp_path / "bag", storage)
    path = path.rename(path.with_stem("a bag #1?"))
    whole, bare = open_stereo(path), open_stereo(storage_file(path))
    if path.is_dir():
        (path / "metadata.yaml").unlink()
    for recording in (whole, bare, open_stereo(path)):
        assert_frames(recording)
        assert (recording.camera, recording.length, recording.notes) == (bags.CAMERA, FRAMES, [])


@pytest.mark.parametrize("storage", ["mcap", "sqlite", "ros1"])
def test_a_bag_split_in_the_middle_of_pairs(storage, tmp_path):
    content, folder = list(messages()), tmp_path / "split"
    folder.mkdir()
    for part, start in enumerate(range(0, len(content), 3)):
        file = storage_file(write(tmp_path / f"part_{part}", storage, content[start : start + 3]))
        file.rename(folder / file.name)
    assert_frames(open_stereo(folder))


def test_files_that_the_metadata_lists_are_missed(tmp_path):
    file = storage_file(write(tmp_path / "bag"))
    file = file.rename(file.with_stem("bag_1"))
    assert "bag.mcap" in open_stereo(file.parent).notes[0]
    file.unlink()
    with pytest.raises(InputError, match=r"no \.mcap or \.db3 file"):
        open_stereo(file.parent)


@pytest.mark.parametrize("storage", sorted(bags.STORAGES.keys() - {"ros1_bz2"}))
def test_a_cut_off_bag_gives_what_is_whole_and_says_so(storage, tmp_path):
    shape = (240, 320)
    file = storage_file(write(tmp_path / "bag", storage, messages(shape=shape)))
    data = file.read_bytes()
    file.write_bytes(data[: int(0.7 * len(data))])
    recording = open_stereo(file)
    assert recording.length in (4, 5)
    assert_frames(recording, range(recording.length), shape)
    assert "cut off" in recording.notes[0]


def test_messages_left_in_the_write_ahead_log_are_read(tmp_path):
    live, crashed = storage_file(write(tmp_path / "bag", "sqlite")), tmp_path / "crashed"
    with closing(sqlite3.connect(live, isolation_level=None)) as database:
        late = database.execute("SELECT * FROM messages WHERE id > 8").fetchall()
        database.execute("DELETE FROM messages WHERE id > 8")
        database.execute("PRAGMA journal_mode=WAL")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", late)
        shutil.copytree(live.parent, crashed)
    assert_frames(open_stereo(crashed))


@pytest.mark.parametrize(
    "topics",
    [
        ("/cam0/image_raw", "/cam1/image_raw"),
        ("/cam2/image_raw", "/cam3/image_raw"),
        tuple(f"/cam{number}/image_raw" for number in range(4)),
        ("/camera/infra1/image_rect_raw", "/camera/infra2/image_rect_raw"),
        ("/zed/Left/image_rect/compressed", "/zed/Right/image_rect/compressed"),
        (*TOPICS, "/stereo/depth/image", "/rear/image"),
        (*TOPICS, *(topic + "/compressed" for topic in TOPICS)),
    ],
)
def test_the_pair_is_found_by_its_names(topics, tmp_path):
    recording = open_stereo(write(tmp_path / "bag", content=messages(topics=topics)))
    assert_frames(recording)
    assert recording.camera == bags.CAMERA


@pytest.mark.parametrize(
    ("topics", "cause"),
    [
        ((*TOPICS, "/rear/left/image", "/rear/right/image"), "several stereo pairs"),
        (("/port/image", "/starboard/image"), "no stereo pair"),
    ],
)
def test_without_one_clear_pair_the_topics_and_flags_are_listed(topics, cause, tmp_path):
    path = write(tmp_path / "bag", content=messages(topics=topics))
    with pytest.raises(InputError, match=f"{cause}.*--left-topic and --right-topic") as error:
        open_stereo(path)
    assert all(topic in str(error.value) for topic in topics)
    with pytest.raises(InputError, match="no images on /typo"):
        open_stereo(path, left_topic="/typo")
    assert_frames(open_stereo(path, left_topic=topics[0], right_topic=topics[1].lstrip("/")))


def test_dropped_and_skewed_images_are_paired_by_stamp(tmp_path):
    content = list(messages(skew=0.002))
    del content[4 * 5 + 3], content[4 * 2 + 1]
    recording = open_stereo(write(tmp_path / "bag", content=content))
    assert_frames(recording, [0, 1, 3, 4, 6, 7])
    assert recording.skipped == 2


def test_cameras_out_of_step_are_told_by_how_much(tmp_path):
    path = write(tmp_path / "bag", content=messages(skew=0.03))
    with pytest.raises(InputError, match=r"30\.0 ms apart.*pair_tolerance"):
        open_stereo(path)
    assert len(list(open_stereo(path, settings=CameraSettings(pair_tolerance=0.04)))) >= FRAMES - 1


def test_a_bag_without_camera_info_takes_a_calibration_file(tmp_path):
    content = messages([0], ("/left/image_raw", "/right/image_raw"), None, shape=(480, 640))
    path = write(tmp_path / "bag", content=content)
    with pytest.raises(InputError, match=r"no calibration.*--calibration"):
        open_stereo(path)
    files = calibration_samples.save(tmp_path, calibration_samples.ros())
    assert open_stereo(path, calibration=files).camera.left.fx == 410.5


def test_a_chains_cameras_are_those_of_the_chosen_topics(tmp_path):
    topics = [f"/eye{number}/image_raw" for number in range(4)]
    path = write(tmp_path / "bag", content=messages([0], topics, None, shape=(480, 640)))
    files = calibration_samples.save(tmp_path, calibration_samples.long_chain((3, 1)))
    recording = open_stereo(path, calibration=files, left_topic=topics[3], right_topic=topics[1])
    calibration_samples.assert_is_the_rig(recording.camera)


def test_a_missing_baseline_comes_from_tf_static(tmp_path):
    content = list(messages())
    for _, message in content[2::4]:
        message.p[3] = 0
    with pytest.raises(InputError, match="baseline is 0"):
        open_stereo(write(tmp_path / "without", content=content))
    link = ("camera_0", "camera_1", se3.rigid(np.eye(3), np.array([0.4, 0, 0])))
    static = make_transforms(blank_factory(bags.store(Stores.ROS2_HUMBLE)), 0, [link])
    recording = open_stereo(write(tmp_path / "with", content=[*content, ("/tf_static", static)]))
    assert recording.camera.baseline == pytest.approx(0.4)


def test_a_calibration_that_changes_is_noted(tmp_path):
    content = list(messages())
    content[4 * 5][1].p[0] = 60
    recording = open_stereo(write(tmp_path / "bag", content=content))
    assert_frames(recording)
    assert recording.notes == ["/stereo/left/camera_info changes; only its first message is used"]


def test_a_bad_image_stops_the_reading_or_is_skipped(tmp_path):
    content = list(messages())
    content[4 * 3 + 3][1].data = np.zeros(5, np.uint8)
    path = write(tmp_path / "bag", content=content)
    with pytest.raises(InputError, match=r"right/image_rect at 1700000000\.375.*truncated"):
        list(open_stereo(path))
    assert_frames(open_stereo(path, skip_bad=True), [0, 1, 2, 4, 5, 6, 7])


@pytest.mark.parametrize("name", ["a.mcap", "a.db3", "a.bag", "a.mcap.zstd"])
@pytest.mark.parametrize("content", [b"", b"something else entirely"])
def test_a_file_that_is_no_bag(name, content, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match="is not a bag"):
        open_stereo(tmp_path / name)


def test_one_topic_in_colour_with_its_lens(tmp_path):
    path = write(tmp_path / "bag")
    with pytest.raises(InputError, match=r"several cameras.*--topic"):
        open_mono(path)
    recording = open_mono(path, TOPICS[1])
    np.testing.assert_array_equal(list(recording)[2][1], np.dstack([bags.image(2, 1)] * 3))
    assert recording.camera.fx == 50


@pytest.mark.skipif(not SPOT.exists(), reason="no evaluation data")
def test_a_real_ros1_recording():
    with pytest.raises(InputError, match=r"(?s)no stereo pair.*frontleft/image/compressed"):
        open_stereo(SPOT)
    ((_, image),) = open_mono(SPOT, "/spot/camera/hand_color/image/compressed")
    assert image.shape[2] == 3
    assert image.std() > 10


def test_folders_and_videos_need_no_rosbags():
    code = "import sys, stereo_motion.io.recordings.sources; sys.exit('rosbags' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
