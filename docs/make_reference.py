"""Write docs/settings.md and the commented parameter files from the code: ``make reference``."""

import textwrap
from pathlib import Path

import yaml

from stereo_motion.aerial import VehicleTrackerConfig
from stereo_motion.filters import ContourConfig
from stereo_motion.io.settings.give_way_node import DriveSettings
from stereo_motion.io.settings.stereo_nodes import (
    CameraSettings,
    FrameSettings,
    ImuSettings,
    MapNodeSettings,
    PlayerSettings,
    SnapshotSettings,
    StreamSettings,
)
from stereo_motion.io.settings.tracker_node import GroundSettings, TargetSettings
from stereo_motion.mapping import MapConfig
from stereo_motion.stereo import StereoConfig

ROOT = Path(__file__).parents[1]
STEREO, FEATURE, MOTION = "stereo_motion_node", "feature_node", "motion_node"
TRACKER = "vehicle_tracker_node"
# Title, settings, and the programs that have them.
GROUPS = [
    ("Frames", FrameSettings, (STEREO, MOTION)),
    ("IMU", ImuSettings, (STEREO, MOTION)),
    ("Camera", CameraSettings, (STEREO, FEATURE)),
    ("Stereo estimator", StereoConfig, (STEREO, FEATURE, MOTION)),
    ("For mappers", SnapshotSettings, (STEREO,)),
    ("Map", MapNodeSettings, ("map_node",)),
    ("Occupancy grid", MapConfig, ("map_node", "stereo-motion run --map")),
    ("Targets", TargetSettings, (TRACKER,)),
    ("Vehicle tracker", VehicleTrackerConfig, (TRACKER,)),
    ("Ground and following", GroundSettings, (TRACKER,)),
    ("Streams", StreamSettings, (STEREO, FEATURE, MOTION, TRACKER)),
    ("Player", PlayerSettings, ("player_node",)),
    ("Example driver", DriveSettings, ("give_way_node",)),
    ("Contour tracker", ContourConfig, ("stereo-motion track --model ellipse",)),
]
PAGE = """# Settings

<!-- Written by `make reference`. Change the settings' declarations, not this page. -->

Each setting is a ROS parameter, a key of the file that `--config` takes, or both. Start from
[config/stereo_motion.yaml](../config/stereo_motion.yaml) or
[config/vehicle_tracker.yaml](../config/vehicle_tracker.yaml). In Python, the estimators' settings
are the arguments of `StereoConfig` and `VehicleTrackerConfig`.
[Nodes](nodes.md#parameters) says what happens when one is changed while a node runs.
"""
FILE = """\
# Every setting of {node}, at its default. Copy this file, and uncomment what you change.
# Use it with `params_file:=FILE` in a launch, or with `stereo-motion {command} --config FILE`.
# Written by `make reference`.
/**:
  ros__parameters:"""
# ROS refuses a parameter file that sets nothing.
ALWAYS_SET = "max_gap"


def written(value):
    return yaml.safe_dump([value], default_flow_style=True).strip()[1:-1].replace("''", '""')


def allowed(spec):
    span = "{:g} to {:g}".format(*spec.within) if spec.within else ", ".join(spec.choices)
    return f"{span} {spec.unit}".strip()


def page():
    lines = [PAGE]
    for title, kind, nodes in GROUPS:
        lines += [f"## {title}\n", f"For {', '.join(f'`{node}`' for node in nodes)}.\n"]
        lines += ["| Name | Default | Values | Meaning |", "|---|---|---|---|"]
        for name, spec in kind.specs().items():
            cells = (f"`{name}`", f"`{written(spec.default)}`", allowed(spec), spec.meaning)
            lines.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
        lines.append("")
    return "\n".join(lines)


def parameter_file(node, command):
    lines = [FILE.format(node=node, command=command)]
    for title, kind, nodes in GROUPS:
        if node in nodes:
            lines.append(f"    ## ---- {title} ----\n")
            for name, spec in kind.specs().items():
                lines += [f"    ## {line}" for line in textwrap.wrap(spec.meaning, 93)]
                line = f"    {'# ' * (name != ALWAYS_SET)}{name}: {written(spec.default)}"
                lines.append(f"{line}  # {allowed(spec)}".rstrip("# ") + "\n")
    return "\n".join(lines)


def reference():
    """Each file's text, by its path."""
    return {
        ROOT / "docs/settings.md": page(),
        ROOT / "config/stereo_motion.yaml": parameter_file(STEREO, "run"),
        ROOT / "config/vehicle_tracker.yaml": parameter_file(TRACKER, "track"),
    }


if __name__ == "__main__":
    for path, text in reference().items():
        path.write_text(text)
