"""Render worlds/stereo.sdf in Gazebo Classic 11, and score the estimator on its frames.

    python benchmarks/gazebo_classic.py convert OUT
    (sleep 15; gz world --pause 0) &
    timeout 90 xvfb-run gzserver --lockstep --pause OUT/classic.world
    python benchmarks/gazebo_classic.py score OUT

Classic has neither Harmonic's materials nor its systems. So textures become Ogre scripts, and each
model circles because it is spun about a centre of mass that is put at its circle's centre.
It starts paused, or the world would move on while the cameras are being set up.
"""

import argparse
import shutil
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from stereo_motion.cli.main import main as stereo_motion
from stereo_motion.geometry import se3
from stereo_motion.io.messages.odom_frame import BODY_FROM_OPTICAL
from stereo_motion.io.results import motion_files

WORLDS = Path(__file__).parents[1] / "worlds"
MATERIAL = "material {0} {{ technique {{ pass {{ texture_unit {{\ntexture {0}.png\n}} }} }} }}\n"
FRAMES = 400
SETTLING_FRAMES = 4  # that a body must be in view before it has to be found


def numbers(element, path):
    return np.array(element.findtext(path).split(), dtype=float)


def twist_of(model):
    return np.r_[numbers(model, ".//initial_linear"), numbers(model, ".//initial_angular")]


def pose_of(element):
    x, y, z, _, _, yaw = numbers(element, "pose")
    return se3.rigid(se3.rotation_matrix(np.array([0, 0, yaw])), np.array([x, y, z]))


def convert(tree, out):
    shutil.copytree(WORLDS / "textures", out / "textures", dirs_exist_ok=True)
    names = [path.stem for path in (out / "textures").glob("*.png")]
    (out / "textures/all.material").write_text("".join(map(MATERIAL.format, names)))
    tree.getroot().set("version", "1.7")
    for material in tree.iterfind(".//material[pbr]"):
        name = Path(material.findtext(".//albedo_map")).stem
        material.clear()
        script = f"<script><uri>file://{out}/textures</uri><name>{name}</name></script>"
        material.append(ElementTree.fromstring(script))
    for model in tree.iterfind(".//model[plugin]"):
        speed, turn = twist_of(model)[[0, 5]]
        centre = f"<inertial><pose>0 {speed / turn} 0 0 0 0</pose></inertial>"
        model.find("link").append(ElementTree.fromstring(centre))
        spin = f'<plugin name="spin" filename="libInitialVelocityPlugin.so"><angular>0 0 {turn}'
        for plugin in model.findall("plugin"):
            model.remove(plugin)
        model.append(ElementTree.fromstring(spin + "</angular></plugin>"))
    world = tree.find("world")
    for plugin in world.findall("plugin"):
        world.remove(plugin)
    rig = tree.find(".//link[sensor]")
    rig.remove(rig.find("sensor[@type='imu']"))
    for sensor in tree.iter("sensor"):
        camera = sensor.find("camera")
        sensor.remove(sensor.find("gz_frame_id"))
        save = f'<save enabled="true"><path>{out}/frames/{sensor.get("name")}</path></save>'
        camera.append(ElementTree.fromstring(save))
        shutil.rmtree(out / "frames" / sensor.get("name"), ignore_errors=True)
    tree.write(out / "classic.world")


def write_truth(tree, folder):
    """The circles of the world file, at the times of the frames. Nothing counts as hidden."""
    rig, left = tree.find(".//model[@name='rig']"), tree.find(".//sensor[@name='left']")
    crates = [model for model in tree.iterfind(".//model[plugin]") if model is not rig]
    half_view = np.tan(numbers(left, ".//horizontal_fov")[0] / 2) * np.array([1, 0.75])
    poses, rows, in_view = [], [motion_files.TRUE_OBJECTS_HEADER + "\n"], np.zeros(len(crates))
    for time in np.arange(FRAMES) / numbers(left, "update_rate"):
        camera = pose_of(rig) @ se3.exp(time * twist_of(rig)) @ pose_of(left) @ BODY_FROM_OPTICAL
        poses.append(motion_files.tum_row(time, camera))
        for index, crate in enumerate(crates):
            pose = se3.invert(camera) @ pose_of(crate) @ se3.exp(time * twist_of(crate))
            seen = (np.abs(pose[:2, 3]) < half_view * pose[2, 3]).all()
            in_view[index] = seen * (in_view[index] + 1)
            labels = (index + 1, "moving" if in_view[index] > SETTLING_FRAMES else "ignore")
            twist = twist_of(crate).reshape(2, 3) @ pose[:3, :3].T
            rows.append(
                motion_files.object_row(time, labels, pose, numbers(crate, ".//size"), *twist)
            )
    folder.mkdir(exist_ok=True)
    (folder / motion_files.TRAJECTORY).write_text("".join(poses))
    (folder / motion_files.OBJECTS).write_text("".join(rows))


def score(tree, out):
    left, right = tree.iterfind(".//sensor[@type='camera']")
    for side in ("left", "right"):
        files = sorted((out / "frames" / side).iterdir())
        if len(files) < FRAMES:
            sys.exit(f"{len(files)} of {FRAMES} {side} frames were rendered; let Gazebo run longer")
        for file in files[FRAMES:]:
            file.unlink()
    write_truth(tree, out / "truth")
    focal = numbers(left, ".//width") / 2 / np.tan(numbers(left, ".//horizontal_fov") / 2)
    options = {
        "--focal": focal[0],
        "--baseline": numbers(left, "pose")[1] - numbers(right, "pose")[1],
        "--rate": left.findtext("update_rate"),
        "--truth": out / "truth",
        "--output": out / "result",
    }
    words = [str(word) for option in options.items() for word in option]
    return stereo_motion(["run", str(out / "frames"), "--force", *words])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("step", choices=("convert", "score"))
    parser.add_argument("out", type=Path)
    arguments = parser.parse_args()
    step = convert if arguments.step == "convert" else score
    sys.exit(step(ElementTree.parse(WORLDS / "stereo.sdf"), arguments.out.resolve()))
