"""--sqlite: bags that ROS 2 Humble plays without a plugin."""

import resource
import sqlite3
from contextlib import closing

import pytest
import yaml


def as_humble_reads(bag):
    """Each topic's count of messages, and its QoS, through the fields that rosbag2 0.15 takes."""
    metadata = yaml.safe_load((bag / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    assert metadata["storage_identifier"] == "sqlite3"
    for topic in metadata["topics_with_message_count"]:
        assert isinstance(topic["topic_metadata"]["offered_qos_profiles"], str)
    (name,) = metadata["relative_file_paths"]
    with closing(sqlite3.connect(bag / name)) as database:
        rows = database.execute(
            "SELECT name, COUNT(data), offered_qos_profiles FROM messages "
            "JOIN topics ON topic_id = topics.id GROUP BY name"
        )
        return {topic: (count, yaml.safe_load(qos)) for topic, count, qos in rows}


@pytest.mark.usefixtures("no_report")
def test_a_simulated_bag_and_its_results_in_sqlite(command, tmp_path, capsys):
    bag, out = tmp_path / "my bag", tmp_path / "out"
    for scene, topic in (("aerial", "/image"), ("room", "/left/image_rect")):
        assert command("simulate", scene, "-o", bag, "--frames", 2, "--sqlite", "--force") == 0
        assert as_humble_reads(bag)[topic][0] == 2
    assert command("run", bag, "-o", out, "--sqlite") == 0
    topics = as_humble_reads(out / "bag")
    assert (topics["/odom"][0], topics["/obstacles"][0]) == (2, 1)
    assert topics["/tf_static"][1][0]["durability"] == 1  # transient local, as a number

    for words in (("simulate", "room"), ("run", bag)):
        assert command(*words, "-o", tmp_path / "take#2", "--sqlite") == 2
        assert "cannot hold #" in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["my bag", "out"]

    earlier = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, earlier[1]))
    try:
        status = command("run", bag, "-o", out, "--sqlite", "--force")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, earlier)
    assert status == 1 and f"error: {out / 'bag'}: disk" in capsys.readouterr().err
