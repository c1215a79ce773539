"""The record of what a run has read tells the changes that matter from those that do not."""

import os

import numpy as np
import pytest
from support import calibration_samples as samples
from support import peer_samples as peers

from stereo_motion.io.formats.reads import have_changed, recording_reads
from stereo_motion.io.recordings.sources import open_stereo
from stereo_motion.io.recordings.video import VideoWriter


def append(path):
    with open(path, "ab") as file:
        file.write(b"\n")


@pytest.mark.parametrize(
    ("name", "change", "matters"),
    [
        ("cam1.yaml", append, True),  # only the configuration names it
        ("cam1.yaml", os.unlink, True),
        ("right.mp4", append, True),
        ("imu.csv", append, True),  # it was looked for
        ("camchain.yaml", append, True),  # it would go first
        ("config.yaml", os.utime, False),
        ("another.mp4", append, False),
        ("batch.csv", append, False),
        ("out", os.mkdir, False),
    ],
)
def test_what_lies_beside_a_video(name, change, matters, tmp_path):
    for side in ("left", "right"):
        video = VideoWriter(tmp_path / f"{side}.mp4", 10)
        video.write(np.zeros((*samples.SIZE[::-1], 3), np.uint8))
        video.close()
    samples.save(tmp_path, peers.vins())
    with recording_reads() as reads:
        assert len(list(open_stereo(tmp_path / "left.mp4", right=tmp_path / "right.mp4"))) == 1
    assert not have_changed(reads)
    change(tmp_path / name)
    assert have_changed(reads) == matters
