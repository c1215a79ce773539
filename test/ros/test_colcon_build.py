"""The package builds with colcon, and what its launch files name is there."""

import os
import re
import runpy
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml
from catkin_pkg.package import parse_package
from rcl_interfaces.srv import ListParameters
from ros_harness import program

ROOT = Path(__file__).parents[2]
LAUNCH_FILES = sorted(path.name for path in ROOT.glob("launch/*.xml"))
NODES = ("stereo_motion_node", "feature_node", "motion_node", "player_node", "vehicle_tracker_node")
NODES += ("map_node",)
OUR_FILE = r"\$\(find-pkg-share stereo_motion\)/([\w/.]+)"
GROUPS = runpy.run_path(str(ROOT / "docs/make_reference.py"))["GROUPS"]


def documented(node):
    return {name for _, kind, nodes in GROUPS if node in nodes for name in kind.specs()}


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """The package's folder in a workspace's install space."""
    workspace = tmp_path_factory.mktemp("workspace")
    # Other workers write and rename files in __pycache__ during the copy.
    left_out = shutil.ignore_patterns(
        ".*", "__pycache__", "build", "install", "log", "out", "*.egg-info", "*.so"
    )
    shutil.copytree(ROOT, workspace / "src/stereo_motion", ignore=left_out)
    built = subprocess.run([program("colcon"), "build"], cwd=workspace, capture_output=True)
    assert built.returncode == 0, built.stdout.decode() + built.stderr.decode()
    return workspace / "install/stereo_motion"


def arguments(share, name):
    """The arguments that a launch file of ours and those it includes declare."""
    root = ElementTree.parse(share / name).getroot()
    names = {each.get("name") for each in root.findall("arg")}
    for include in root.iter("include"):
        for path in re.findall(OUR_FILE, include.get("file")):
            names |= arguments(share, path)
    return names


@pytest.mark.parametrize("name", LAUNCH_FILES)
def test_what_a_launch_file_names_exists(prefix, name):
    share = prefix / "share/stereo_motion"
    text = (share / "launch" / name).read_text()
    root = ElementTree.fromstring(text)
    for path in re.findall(OUR_FILE, text):
        assert (share / path).is_file(), path
    for path in re.findall(r"\$\(dirname\)/([\w.]+)", text):
        assert (share / "launch" / path).is_file(), path
    declared = {each.get("name") for each in root if each.tag in ("arg", "let")}
    assert set(re.findall(r"\$\(var (\w+)\)", text)) <= declared
    for include in root.iter("include"):
        for path in re.findall(OUR_FILE, include.get("file")):
            assert {each.get("name") for each in include} <= arguments(share, path)
    for node in root.iterfind(".//node[@pkg='stereo_motion']"):
        assert os.access(prefix / "lib/stereo_motion" / node.get("exec"), os.X_OK)
        given = {each.get("name").split(".")[0] for each in node.iterfind("param[@name]")}
        assert given <= documented(node.get("exec")) | {"use_sim_time", "launch_argument"}
    assert {each.get("name") for each in root.iter("set_parameter")} <= documented(NODES[0])


def test_the_kernels_are_compiled(prefix):
    built = {each.name.split(".")[0] for each in prefix.glob("**/kernels/*.so")}
    assert built == {each.stem for each in ROOT.glob("stereo_motion/kernels/*.pyx")}


def test_cython_and_the_compiler_give_no_warning(prefix):
    said = (prefix.parents[1] / "log/latest_build/stereo_motion/stderr.log").read_text()
    assert "stereo_motion/kernels/" not in said


def test_the_command_is_found_once_the_workspace_is_sourced(prefix):
    script = f"source {prefix.parent}/setup.bash && command -v stereo-motion && stereo-motion -h"
    found = subprocess.run(["bash", "-c", script], capture_output=True, text=True, check=True)
    assert found.stdout.startswith(f"{prefix}/") and "simulate" in found.stdout


def test_the_installed_nodes_have_the_documented_parameters_and_remapped_topics(
    prefix, ros, frames
):
    share = prefix / "share/stereo_motion"
    assert (prefix / "share/ament_index/resource_index/packages/stereo_motion").exists()
    (ros.folder / "film").mkdir()
    (ros.folder / "film/0.pgm").write_bytes(b"P5 400 256 255\n" + frames[0].left.tobytes())
    python_path = str(next(prefix.glob("**/*-packages")))
    for node in NODES:
        config = "vehicle_tracker" if "tracker" in node else "stereo_motion"
        ros.start(
            str(prefix / "lib/stereo_motion" / node),
            {"input": f"{ros.folder}/film", "mono": True, "loop": True} if "player" in node else {},
            arguments=["--params-file", f"{share}/config/{config}.yaml"] * ("player" not in node),
            prefix=["env", f"PYTHONPATH={python_path}"],
        )
    remaps = [
        (node.get("exec"), remap.get("from"))
        for name in LAUNCH_FILES
        for node in ElementTree.parse(share / "launch" / name).iter("node")
        for remap in node.iter("remap")
    ]
    for node in NODES:
        names = ros.call(ListParameters, f"{node}/list_parameters").result.names
        ours = {name for name in names if "." not in name}
        assert ours - {"use_sim_time", "start_type_description_service"} == documented(node)
        for topic in (topic for owner, topic in remaps if owner == node):
            is_output = topic in ("odom", "follow_cmd") and node != "map_node"
            role = "publisher" if is_output else "subscription"
            assert f"qos_overrides.{ros.namespace}/{topic}.{role}.depth" in names
    assert not any("unknown setting" in each.log for each in ros.processes)


@pytest.mark.parametrize("name", ["stereo", "aerial"])
def test_a_world_has_its_textures_and_the_topics_that_its_bridge_names(prefix, name):
    share = prefix / "share/stereo_motion"
    world = ElementTree.parse(share / f"worlds/{name}.sdf").getroot()
    assert world.get("version") == "1.9" and world.find(".//uri") is None
    assert all((share / "worlds" / each.text).is_file() for each in world.iter("albedo_map"))
    topics = {each.text for tag in ("topic", "odom_topic") for each in world.iter(tag)}
    images = (each.text for each in world.iterfind(".//sensor[camera]/topic"))
    topics |= {"/clock", *(f"{os.path.dirname(image)}/camera_info" for image in images)}
    bridge = yaml.safe_load((share / f"config/bridge_{name}.yaml").read_text())
    assert {each["gz_topic_name"] for each in bridge} == topics


def test_the_robots_world_finds_its_models_where_the_manifest_says(prefix):
    share = prefix / "share/stereo_motion"
    export = ElementTree.parse(share / "package.xml").find("export/gazebo_ros")
    models = export.get("gazebo_model_path").replace("${prefix}", str(share))
    uris = {each.text for each in ElementTree.parse(share / "worlds/robot.sdf").iter("uri")}
    paths = {share / "worlds" / uri.replace("model:/", models) for uri in uris}
    assert len(paths) == 4
    assert all(path.is_file() or (path / "model.config").is_file() for path in paths)


def test_the_manifest_names_every_ros_package_that_the_nodes_use():
    declared = {each.text for each in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
    source = "".join(path.read_text() for path in ROOT.glob("stereo_motion/**/*.py"))
    used = set(re.findall(r"\b(\w+)(?:\.msg import|\.srv import|/msg/[A-Z])", source))
    used.remove("ffmpeg_image_transport_msgs")  # optional; a node says when it is wanted
    assert "nav_msgs" in used and used <= declared


def test_bloom_sees_no_pip_key_and_the_manuals_rosdep_command_installs_rosbags():
    def pip_keys(variables):
        package = parse_package(str(ROOT))
        package.evaluate_conditions(variables)
        needs = (*package.build_depends, *package.exec_depends, *package.test_depends)
        return [each.name for each in needs if each.evaluated_condition and "-pip" in each.name]

    in_bloom = {"ROS_VERSION": "2", "ROS_DISTRO": "jazzy", "ROS_PYTHON_VERSION": "3"}
    assert pip_keys(in_bloom) == []
    for page in ("README.md", "docs/robot.md"):
        name, value = re.search(r"(\w+)=(\w+) rosdep install", (ROOT / page).read_text()).groups()
        assert pip_keys(in_bloom | {name: value}) == ["python3-rosbags-pip"]
