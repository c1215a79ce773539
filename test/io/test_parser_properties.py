"""Whatever is in a file, a reader gives a result or the project's own error."""

import re
from contextlib import suppress
from functools import cache
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import bag_samples, peer_samples, survey_samples, video_packets
from support import calibration_samples as samples

from stereo_motion.errors import InputError
from stereo_motion.io.calibration.document import Images
from stereo_motion.io.calibration.load import load_calibration
from stereo_motion.io.formats.gates import read_gates
from stereo_motion.io.formats.images import decode_image
from stereo_motion.io.formats.table import read_table
from stereo_motion.io.messages.image import decode_message
from stereo_motion.io.messages.packets import PacketDecoder
from stereo_motion.io.recordings.recording import Recording
from stereo_motion.io.recordings.sources import open_stereo
from stereo_motion.io.recordings.stamp_list import read_stamps
from stereo_motion.io.recordings.telemetry import Stated, read_telemetry
from stereo_motion.io.results.motion_files import read_trajectory
from stereo_motion.io.settings.config import read_config
from stereo_motion.io.settings.stereo_nodes import STEREO_NODE_SETTINGS

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=40)

PIECES = [
    *"0-,;:.[]{}\"'#&*!|>%?<\n\t\0\x85²٣",
    "",
    ": ",
    "- ",
    "1e999",
    "1e99",
    "nan",
    "*a",
    "---",
]
EDITS = st.lists(st.tuples(st.integers(0, 9999), st.sampled_from(PIECES)), min_size=1, max_size=4)
BYTE_EDITS = st.lists(st.tuples(st.integers(0, 99_999), st.binary(max_size=4)), max_size=3)


def mangled(text, edits):
    tokens = re.findall(r"[-+\w.]+|\s+|.", text)
    for place, piece in edits:
        tokens[place % len(tokens)] = piece
    return "".join(tokens)


def damaged(data, edits):
    data = bytearray(data)
    for place, piece in edits:
        place %= len(data) or 1
        data[place : place + len(piece) if piece else None] = piece
    return bytes(data)


@cache
def written(tool):
    return tool()


@cache
def coded(codec):
    return video_packets.packets([video_packets.drifting(n, 0) for n in range(6)], codec)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@pytest.mark.parametrize(
    "tool", [*samples.RIG_FORMATS, *peer_samples.TEXT_FORMATS, peer_samples.middlebury]
)
@seeded
@given(edits=EDITS)
def test_calibrations(tool, folder, edits):
    files = written(tool)
    last = list(files)[-1]
    paths = samples.save(folder, files | {last: mangled(files[last], edits)})
    with suppress(InputError):
        camera = load_calibration(paths, Images(samples.SIZE)).camera
        assert 0 < camera.baseline < np.inf


@pytest.mark.parametrize("tool", peer_samples.PACKED_FORMATS)
@seeded
@given(edits=BYTE_EDITS)
def test_packed_calibrations_are_right_or_refused(tool, folder, edits):
    paths = samples.save(
        folder, {name: damaged(data, edits) for name, data in written(tool).items()}
    )
    with suppress(InputError):
        assert load_calibration(paths, Images(samples.SIZE)).camera.left.fx == 410.5


@pytest.mark.parametrize("codec", ["h264", "h265"])
@seeded
@given(edits=BYTE_EDITS, spoilt=st.integers(0, 3))
def test_video_packets(codec, edits, spoilt):
    decoder, pictures = PacketDecoder(), []
    with suppress(InputError):
        for number, data in coded(codec):
            data = damaged(data, edits) if number == spoilt else data
            pictures += decoder.add(SimpleNamespace(header=number, format=codec, data=data))
        pictures += decoder.flush()
        assert len(pictures) + decoder.dropped == 6
        assert all(decode_message(picture).ndim == 2 for picture in pictures)


TEXT_READERS = {
    "frame,id,x,y\n0,1,2.5,3\n1,1,4,5\n": lambda path: read_table(path, ("x", "y")).numbers(
        "x", "y"
    ),
    "0.1 0 0 0 0 0 0 1\n0.2 1 0 0 0 0 0 1\n": lambda path: read_trajectory(path).poses,
    "2011-09-26 14:05:35.500\n1.5\n": lambda path: read_stamps(path).values,
    "# time [ms]\n10 a/0.png b/0.png\n20 a/1.png\n": lambda path: read_stamps(path).values,
    "/**:\n  ros__parameters:\n    baseline: &a 0.1\n    queue_size: 3\n": lambda path: [
        read_config(path, ["node"], *STEREO_NODE_SETTINGS)[0].baseline
    ],
}


@pytest.mark.parametrize(
    "text", TEXT_READERS, ids=["table", "trajectory", "stamps", "named", "config"]
)
@seeded
@given(edits=EDITS, noise=st.binary(max_size=40))
def test_tables_trajectories_stamps_and_settings(text, folder, edits, noise):
    for content in (mangled(text, edits).encode(), noise):
        (folder / "text").write_bytes(content)
        with suppress(InputError):
            assert not np.isinf(TEXT_READERS[text](folder / "text")).any()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", survey_samples.FORMS)
@seeded
@given(edits=EDITS, cut=st.integers(1, 2000))
def test_subtitles_give_a_finite_camera_or_a_note(form, folder, edits, cut):
    text, video = survey_samples.subtitles(survey_samples.FORMS[form]), folder / "flight.mp4"
    video.touch()
    for content in (mangled(text, edits), text[:cut]):
        video.with_suffix(".srt").write_text(content)
        recording = Recording(video, list, size=(640, 360))
        known, fix = read_telemetry(recording, Stated(pitch=-60))
        assert known.metric or recording.notes
        assert fix is None or (abs(fix["latitude"]) <= 90 and abs(fix["longitude"]) <= 180)
        for series in filter(None, (known.heights, known.downs, known.headings, known.places)):
            assert np.isfinite(series.at(np.arange(4.0))[0]).all()


@seeded
@given(edits=EDITS, noise=st.binary(max_size=40))
def test_gates(folder, edits, noise):
    text = survey_samples.gates(north=[(11.5, 24.5), (11.5002, 24.5)], mid=[(9, 20), (300, 20)])
    for content in (mangled(text, edits).encode(), noise):
        (folder / "gates").write_bytes(content)
        with suppress(InputError):
            for gate in read_gates(folder / "gates"):
                assert gate.name.strip() and np.isfinite(gate.points).all() and len(gate.points) > 1


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".tif", ".bmp", ".pgm"])
@seeded
@given(edits=BYTE_EDITS)
def test_images(suffix, edits):
    data = cv2.imencode(suffix, np.arange(64, dtype=np.uint8).reshape(8, 8))[1].tobytes()
    with suppress(InputError):
        assert decode_image(damaged(data, edits)).ndim == 2


@pytest.fixture(scope="module", params=["mcap", "sqlite", "ros1"])
def bag_file(request, folder):
    return bag_samples.storage_file(bag_samples.write(folder / request.param, request.param))


@seeded
@given(edits=BYTE_EDITS)
def test_bags(bag_file, edits):
    path = bag_file.with_stem("damaged")
    path.write_bytes(damaged(bag_file.read_bytes(), edits))
    with suppress(InputError):
        assert len(list(open_stereo(path))) <= bag_samples.FRAMES
