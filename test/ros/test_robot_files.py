"""The launch files' wiring, and the files for programs that cannot run here."""

import ast
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
import rclpy
import yaml

from stereo_motion.io.messages.motion import TOPICS

ROOT = Path(__file__).parents[2]
OURS = "$(find-pkg-share stereo_motion)/launch/"


def launch_file(name):
    return ElementTree.parse(ROOT / "launch" / name).getroot()


def elements(name):
    """In the order in which launch visits them, through our includes."""
    for element in launch_file(name).iter():
        yield element
        if element.get("file", "").startswith(OURS):
            yield from elements(element.get("file").removeprefix(OURS))


def parameters(config, name, namespace):
    """What ROS gives a node of this name from the file."""
    node = rclpy.create_node(
        name,
        namespace=namespace,
        cli_args=["--ros-args", "--params-file", str(ROOT / "config" / config)],
        automatically_declare_parameters_from_overrides=True,
        start_parameter_services=False,
    )
    values = {name: each.value for name, each in node.get_parameters_by_prefix("").items()}
    node.destroy_node()
    return values


@pytest.mark.parametrize(("name", "program"), [("stereo", "stereo_motion"), ("split", "motion")])
def test_the_frame_arguments_reach_the_node_with_what_was_typed(name, program):
    root = launch_file(f"{name}.launch.xml")
    node = root.find(f"node[@exec='{program}_node']")
    order = [(each.tag, each.get("name")) for each in root]
    for key in ("base_frame", "odom_frame", "publish_tf", "planar", "use_imu"):
        assert node.find(f"param[@name='{key}']").get("value") == f"$(var {key})"
        typed = node.find(f"param[@name='launch_argument']/param[@name='{key}']")
        assert typed.get("value") == f"$(var typed_{key})"
        assert f"$(var {key} '')" in root.find(f"let[@name='typed_{key}']").get("value")
        assert order.index(("let", f"typed_{key}")) < order.index(("arg", key))
    for reader in (node, root.find("node[@pkg='rviz2']")):
        assert reader.find("remap[@from='odom']").get("to") == "$(var odom)"


@pytest.mark.parametrize("name", sorted(path.name for path in ROOT.glob("launch/*.xml")))
def test_other_packages_are_looked_for_before_anything_starts(name):
    found, needed, started = set(), set(), False
    for each in elements(name):
        started |= each.tag in ("node", "executable") or "ros_gz_sim" in each.get("file", "")
        named = set(re.findall(r"\(find-pkg-\w+ (\w+)\)", " ".join(each.attrib.values())))
        needed |= named | {each.get("pkg", "stereo_motion")}
        found |= set() if started else named
    assert "rviz2" in needed and needed - {"stereo_motion"} <= found


@pytest.mark.parametrize("name", ["play.launch.xml", "bag.launch.xml"])
def test_a_replay_ends_with_any_of_its_programs(name):
    source = (ROOT / "launch/end_together.launch.py").read_text()
    watched = ast.literal_eval(re.search(r"^OURS = (.*)", source, re.M)[1])
    steps = [each for each in elements(name) if each.tag in ("include", "node", "executable")]
    assert steps[0].get("file") == "$(dirname)/end_together.launch.py"
    programs = {each.get("exec") or each.get("name") for each in steps if each.tag != "include"}
    assert len(programs) == 4 and programs - set(watched) == {"rviz2"}


@pytest.mark.parametrize("name", ["stereo", "aerial"])
def test_gazebo_runs_whatever_the_arguments_and_names_the_optical_frames(name):
    words = launch_file(f"gazebo_{name}.launch.xml").find("include/arg[@name='gz_args']")
    assert re.fullmatch(r"(-r|\$\(var run\)) \$\(var gz_args\) '.*\.sdf'", words.get("value"))
    world = ElementTree.parse(ROOT / f"worlds/{name}.sdf")
    frames = [sensor.findtext("gz_frame_id") for sensor in world.iterfind(".//sensor[camera]")]
    assert frames == (["camera_optical"] if name == "aerial" else ["left_optical", "right_optical"])


def test_gazebos_imu_is_bridged_and_feels_gravity():
    world = ElementTree.parse(ROOT / "worlds/stereo.sdf").find("world")
    imu = world.find(".//sensor[@type='imu']")
    bridged = yaml.safe_load((ROOT / "config/bridge_stereo.yaml").read_text())
    assert {e["ros_topic_name"]: e["gz_topic_name"] for e in bridged}["imu"] == imu.findtext(
        "topic"
    )
    assert imu.findtext("gz_frame_id") == "base_link" and imu.find("pose") is None
    assert world.find("plugin[@name='gz::sim::systems::Imu']") is not None
    assert world.findtext("gravity") == "0 0 -9.81"


@pytest.mark.parametrize(
    ("name", "frame", "imu"),
    [
        ("realsense", "camera_link", "imu"),
        ("realsense_depth", "camera_link", "imu"),
        ("zed", "zed_camera_link", "imu/data"),
        ("oak_d", "oak-d-base-frame", "imu/data"),
    ],
)
def test_a_cameras_file_keeps_its_frame_and_names_its_imu(name, frame, imu):
    given = {e.get("name"): e.get("default") for e in launch_file(f"{name}.launch.xml").iter("arg")}
    assert (given["base_frame"], given["use_imu"]) == (frame, "false")
    assert given["imu"] == f"$(var camera)/{imu}"


def test_the_realsense_is_asked_for_the_aligned_depth_that_its_launch_file_takes():
    driver = yaml.safe_load((ROOT / "config/realsense_depth_driver.yaml").read_text())
    assert driver["align_depth.enable"] and "depth_module.emitter_enabled" not in driver
    steps = list(elements("realsense_depth.launch.xml"))
    given = {
        e.get("name"): e.get("value")
        for e in steps
        if e.tag in ("arg", "set_parameter") and e.get("value")
    }
    assert given["depth_image"] == "$(var camera)/aligned_depth_to_color/image_raw"
    assert (given["left_image"], given["depth_from"]) == ("$(var image)", "depth")
    assert {e.get("from"): e.get("to") for e in steps}["depth/image"] == "$(var depth_image)"


def test_the_two_fast_dds_profiles_differ_only_in_the_renamed_element():
    def settings(version):
        profile = ElementTree.parse(ROOT / f"config/fastdds{version}_large_images.xml")
        return [(e.tag.split("}")[1], (e.text or "").strip(), e.attrib) for e in profile.iter()]

    different = [(a[0], b[0]) for a, b in zip(settings(""), settings(3), strict=True) if a != b]
    assert different == [("heartbeatPeriod", "heartbeat_period")]


def test_the_manuals_robot_localization_recipe_holds_under_a_namespace(ros):
    section = (ROOT / "docs/robot.md").read_text().split("## Fusing")[1].split("\n## ")[0]
    given = dict(re.findall(r"(\w+):=(\w+)", section))
    for name in ("stereo.launch.xml", "split.launch.xml"):
        assert given.keys() <= {each.get("name") for each in launch_file(name).iter("arg")}
    ekf = parameters("robot_localization.yaml", "any_name", ros.namespace)
    assert given["publish_tf"] == "false" and given["odom_frame"] != ekf["odom_frame"]
    assert (ekf["odom0"], ekf["base_link_frame"]) == (given["odom"], given["base_frame"])
    assert list(ekf["odom0_config"]) == [False] * 6 + [True] * 6 + [False] * 3


def test_rtabmap_takes_the_pair_and_the_drivers_turn_their_dots_off(ros):
    rtabmap = parameters("rtabmap.yaml", "rtabmap", ros.namespace)
    assert [key for key in rtabmap if "subscribe" in key and rtabmap[key]] == ["subscribe_stereo"]
    for version, group in ((2, "camera"), (3, "driver")):
        oak = parameters(f"depthai{version}_driver.yaml", "oak", ros.namespace)
        assert oak[f"{group}.i_enable_ir"] is False
    realsense = yaml.safe_load((ROOT / "config/realsense_driver.yaml").read_text())
    assert realsense["depth_module.emitter_enabled"] == 0


def test_nav2_outwaits_a_blind_camera_and_has_its_monitor_in_the_way_of_cmd_vel(ros_context):
    timeout = parameters("nav2_obstacles.yaml", "controller_server", "/")["costmap_update_timeout"]
    assert isinstance(timeout, float)  # Nav2 refuses a whole number
    manual = (ROOT / "docs/obstacles.md").read_text()
    layer = parameters("nav2_obstacles.yaml", "local_costmap", "/local_costmap")
    assert f"After {layer['moving_layer.moving.expected_update_rate'] + timeout:g} s" in manual
    # Nav2's launch files leave the smoother's output at cmd_vel_smoothed, but Humble's at cmd_vel.
    for name, topics in {
        "nav2_obstacles.yaml": ("cmd_vel_smoothed", "cmd_vel"),
        "nav2_humble_monitor.yaml": ("cmd_vel", "cmd_vel_safe"),
    }.items():
        monitor = parameters(name, "collision_monitor", "/")
        assert (monitor["cmd_vel_in_topic"], monitor["cmd_vel_out_topic"]) == topics
        assert name in manual and f"`{topics[1]}`" in manual


def test_an_oaks_model_is_asked_for_wherever_the_manual_starts_its_driver():
    for page, start in (("robot", "camera.launch.py"), ("imu", "`oak_d.launch.xml` |")):
        rows = [row for row in (ROOT / f"docs/{page}.md").read_text().split("\n") if start in row]
        assert rows and all("camera_model:=" in row for row in rows)


def test_nav2_takes_the_cloud_and_forgets_old_marks(ros_context):
    monitor = parameters("nav2_obstacles.yaml", "collision_monitor", "/")
    (source,), (polygon,) = monitor["observation_sources"], monitor["polygons"]
    assert (monitor[f"{source}.type"], monitor[f"{polygon}.action_type"]) == (
        "pointcloud",
        "approach",
    )
    costmap = parameters("nav2_obstacles.yaml", "local_costmap", "/local_costmap")
    first, last = costmap["plugins"]
    assert "NonPersistent" in costmap[f"{first}.plugin"]
    assert costmap[f"{last}.plugin"] == "nav2_costmap_2d::InflationLayer"
    layer = {key.rpartition(".")[2]: value for key, value in costmap.items() if first in key}
    for topic in (monitor[f"{source}.topic"], layer["topic"]):
        assert TOPICS[topic.removeprefix("/")] == f"sensor_msgs/msg/{layer['data_type']}"
    top = layer["origin_z"] + layer["z_voxels"] * layer["z_resolution"]
    assert layer["origin_z"] <= layer["min_obstacle_height"] < 0
    assert 0 < layer["max_obstacle_height"] < top
