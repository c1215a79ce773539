"""Small files that would take a careless reader minutes or gigabytes."""

import gzip
import sqlite3
import tarfile
from contextlib import closing

import numpy as np
import pytest
from rosbags.typesys import Stores
from support import bag_samples as bags
from support import calibration_samples as samples
from support import peer_samples as peers
from support.capped import capped
from support.video_packets import drifting, packets

from stereo_motion.io.calibration.document import Images
from stereo_motion.io.calibration.load import load_calibration
from stereo_motion.io.calibration.opencv import SPELLINGS
from stereo_motion.io.formats.gates import read_gates
from stereo_motion.io.formats.subtitles import MAX_SUBTITLE_BYTES, read_subtitles
from stereo_motion.io.messages.blank import blank_factory
from stereo_motion.io.messages.standard import make_header
from stereo_motion.io.recordings.imu_table import read_imu_table
from stereo_motion.io.recordings.sources import open_mono, open_stereo

new = blank_factory(bags.store(Stores.ROS2_HUMBLE))


def calibration_in(folder, files):
    return capped(load_calibration, samples.save(folder, files), Images(samples.SIZE))


def stamps_and_notes(opener, path):
    recording = opener(path)
    return [frame[0] for frame in recording], recording.notes


@pytest.mark.parametrize("tool", [peers.stella, peers.zed, peers.middlebury])
def test_a_calibration_after_200_000_blank_lines_is_read(tool, tmp_path):
    ((name, text),) = tool().items()
    found = calibration_in(tmp_path, {name: "\n" * 200_000 + "# mine\n" + text})
    assert found.camera.baseline == pytest.approx(peers.BASELINE)


def test_aliases_of_a_long_text_are_refused(tmp_path):
    text = f"row: &a {'1 ' * 60_000}\nT: [{'*a,' * 15_000}]\n"
    assert "more values than the limit" in calibration_in(tmp_path, {"stereo.yaml": text})


def test_large_arrays_under_every_name_are_refused(tmp_path):
    files = peers.npz(np.savez_compressed, **dict.fromkeys(SPELLINGS, np.full(250_000, 10, "i1")))
    assert "is over the limit" in calibration_in(tmp_path, files)


def with_headers(kind, content, count):
    """The calibrator's archive, after files that each have this long name or pax header."""
    header = tarfile.TarInfo("header")
    header.type, header.size = kind, len(content)
    padded = content + bytes(-len(content) % tarfile.BLOCKSIZE)
    member = header.tobuf(tarfile.GNU_FORMAT) + padded + tarfile.TarInfo("empty").tobuf()
    return {name: gzip.compress(member) * count + rest for name, rest in peers.archive().items()}


@pytest.mark.parametrize("kind", [tarfile.GNUTYPE_LONGNAME, tarfile.XHDTYPE])
def test_an_archive_of_3000_long_names_is_refused(kind, tmp_path):
    files = with_headers(kind, b"250013 path=" + b"x" * 250_000 + b"\n", 3000)
    assert "names and headers are over the limit" in calibration_in(tmp_path, files)


def test_pax_headers_of_digits_are_passed_over(tmp_path):
    found = calibration_in(tmp_path, with_headers(tarfile.XHDTYPE, b"1" * 250_000, 10))
    samples.assert_is_the_rig(found.camera)


def test_a_table_under_a_line_of_open_brackets_is_read(tmp_path):
    path = tmp_path / "imu.csv"
    path.write_text("(" * 99_000 + "\nt,wx,wy,wz,ax,ay,az\n0,1,2,3,4,5,6\n0.01,1,2,3,4,5,6\n")
    assert capped(read_imu_table, path)[:, 0].tolist() == [0, 0.01]


def test_a_cue_of_long_words_numbers_and_open_brackets_is_read(tmp_path):
    noise = "".join(each * 100_000 + "\n" for each in ("a", "1", "[", "gps(", "0:", " "))
    path = tmp_path / "flight.srt"
    path.write_text(f"1\n00:00:00,000 --> 00:00:01,000\n{noise}[rel_alt: 70.5]\n")
    assert capped(read_subtitles, path).heights.tolist() == [70.5]


@pytest.mark.parametrize("read", [read_subtitles, read_gates])
def test_subtitles_and_gates_over_the_limit_are_not_read(read, tmp_path):
    with open(tmp_path / "large", "wb") as file:
        file.truncate(MAX_SUBTITLE_BYTES + 1)
    assert "is over the limit" in capped(read, tmp_path / "large")


def test_gates_in_100_000_brackets_are_refused(tmp_path):
    (tmp_path / "gates").write_text("[" * 100_000 + "]" * 100_000)
    assert "nested too deeply" in capped(read_gates, tmp_path / "gates")


@pytest.mark.parametrize(("codec", "unit"), [("h264", b"\x41\x80"), ("h265", b"\x02\x01\x80")])
def test_a_packet_of_200_000_empty_slices_is_passed_over(codec, unit, tmp_path):
    content = []
    for number, data in packets([drifting(n, 0) for n in range(6)], codec):
        message = new("sensor_msgs/msg/CompressedImage")
        message.header, message.format = make_header(new, bags.stamp(number), ""), codec
        message.data = np.frombuffer((b"\0\0\1" + unit) * 200_000 if number == 2 else data, "u1")
        content.append(("/image/compressed", message))
    path = bags.write(tmp_path / "bag", content=content)
    stamps, notes = capped(stamps_and_notes, open_mono, path)
    assert stamps == [bags.stamp(number) for number in (0, 1, 4, 5)]
    assert "2 video packet(s) were skipped" in notes[0]


def test_a_bags_metadata_may_have_long_lines(tmp_path):
    path = bags.write(tmp_path / "bag")
    with open(path / "metadata.yaml", "a") as file:
        file.write(f"-{' ' * 200_000}\n- {'x' * 300}.mcap\n")
    stamps, notes = capped(stamps_and_notes, open_stereo, path)
    assert len(stamps) == bags.FRAMES and "lacks xxx" in notes[0]


def test_a_database_whose_messages_never_end_is_refused(tmp_path):
    path = bags.storage_file(bags.write(tmp_path / "bag", "sqlite"))
    with closing(sqlite3.connect(path)) as database:
        database.executescript(
            "DROP TABLE messages; CREATE VIEW messages AS WITH RECURSIVE counted(id) AS "
            "(SELECT 1 UNION ALL SELECT id + 1 FROM counted) "
            "SELECT id, 1 AS topic_id, id AS timestamp, x'00' AS data FROM counted"
        )
    assert "is not a bag" in capped(stamps_and_notes, open_stereo, path)
