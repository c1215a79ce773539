"""The states of a target in an image. Every tracker writes the same ones to track.csv."""

from typing import Literal

TrackState = Literal["visible", "occluded", "out_of_view", "lost"]
