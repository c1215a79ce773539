from dataclasses import dataclass

import numpy as np
import pytest
from support.calibration_samples import RESAVED

from stereo_motion.errors import InputError
from stereo_motion.io.formats.table import read_table
from stereo_motion.io.results.motion_files import read_trajectory
from stereo_motion.io.settings.config import read_config
from stereo_motion.io.settings.stereo_nodes import CameraSettings
from stereo_motion.settings import Settings, setting

COLUMNS = ("frame", "id", "x", "y")
ROWS = [[0, 7, 1234.5, -2.25], [1, 7, 0.125, 3]]
TABLE = "frame,id,x,y\n0,7,1234.5,-2.25\n1,7,0.125,3\n"
CONFIG = "/**:\n  ros__parameters:\n    group_size: 7\n    level: 0.05\n    fast: true\n"


@dataclass(frozen=True)
class Example(Settings):
    group_size: int = setting(5, "", within=(1, 5000))
    level: float = setting(0.01, "")
    fast: bool = setting(False, "")


@dataclass(frozen=True)
class Names(Settings):
    frame: str = setting("odom", "")


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "file"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.mark.parametrize(
    "content",
    [
        *(resave(TABLE.replace(",", ";")) for resave in RESAVED.values()),
        TABLE,
        TABLE.replace(",", "\t"),
        TABLE.replace(",", "   "),
        TABLE.replace("-", "\u2212"),
        TABLE.replace("y\n", "y\n-,-,px,px\n"),
        TABLE.replace("y\n", "y\n,,[Pixel],[Pixel]\n\n"),
        "frame;id;x;y\ncount;;m;m\n0;7;1234,5;-2,25\nframe;id;x;y\n;;m;m\n1;7;0,125;3\n",
        "sep=,\n" + TABLE + ",,,\n",
        '"Y (px)", X ,note,ID,Frame\n-2.25,1234.5,"a, b",7,0\n3,0.125,,7,1',
        'frame,id,x,y\n0,7,"1234,5","-2,25"\n1,7,"0,125",3\n',
        "frame;id;x;y\n0;7;1.234,5;-2,25\n1;7;0,125;3\n",
        'frame,id,x,y\n0,7,"1,234.5",-2.25\nframe,id,x,y\n1,7,0.125,3\n',
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(content, saved):
    assert read_table(saved(content), COLUMNS).numbers(*COLUMNS).tolist() == ROWS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("frame,id,x\n0,1,2\n", "line 1: has no column 'y'"),
        ("frame,id,x,y,x\n", "two columns are named 'x'"),
        ("frame,id,x,y\n0,7,1,5,2,5\n", "line 2: 6 fields"),
        ("title\nframe,id,x,y\n\n0,7,one,2\n", "line 4: in column 'x', 'one'"),
        ("frame,id,x,y\n0,7,m,m\n", "line 2: in column 'x', 'm'"),
        ("frame,id,x,y\n0,7,1,2\n-,-,m,m\n", "line 3: in column 'frame'"),
        ("frame,id,x,y\n0,7,inf,2\n", "'inf' is not a finite number"),
        ('frame,id,x,y\n0,7,"1,234",2\n', "decimals or thousands"),
        ("frame;id;x;y\n0;7;1.234;2,5\n", "decimals or thousands"),
        (b"PK\3\4\0\0" + bytes(range(256)), "not a text file"),
    ],
)
def test_a_faulty_or_ambiguous_table_gets_a_message(content, cause, saved):
    with pytest.raises(InputError, match=cause):
        read_table(saved(content), COLUMNS).numbers(*COLUMNS)


@pytest.mark.parametrize(
    "content",
    [
        *(resave(CONFIG) for resave in RESAVED.values()),
        CONFIG.replace("  ", "\t"),
        CONFIG.replace("/**", "renamed") + "    use_sim_time: true\n",
        "ekf:\n  ros__parameters: {rate: 3}\n" + CONFIG.replace("/**", "/robot/ours"),
        "fast: yes\nlevel: 5e-2\ngroup_size: 7.0\n",
        '{"group_size": 7, "level": 0.05, "fast": true}',
    ],
)
def test_a_configuration_reads_the_same_however_it_was_saved(content, saved):
    assert read_config(saved(content), ["ours"], Example, Names) == [
        Example(7, 0.05, True),
        Names(),
    ]


def test_a_parameter_file_is_shared_out_among_the_kinds(saved):
    assert (
        read_config(saved(CONFIG + "    frame: Map\n"), ["ours"], Names, Example)[0].frame == "Map"
    )


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("group_sise: 6", "unknown setting 'group_sise'; did you mean 'group_size'"),
        ("group_size: 6.5", "whole number"),
        ("group_size: 0", "between 1 and 5000"),
        ("group_size: 1.000", "decimals or thousands"),
        ("level: 1,500", "decimals or thousands"),
        ("level: [1, 2]", "one value"),
        ("level: 1\nLevel: 2", "line 2.*twice"),
        ("group_size 6\nlevel: 1", "not valid YAML"),
        ("group_size = 6", "'name: value' lines"),
        ("level: 1\n" + CONFIG, "outside 'ros__parameters'"),
        (CONFIG.replace("/**", "a") + CONFIG.replace("/**", "b"), "none for ours"),
        pytest.param("level: " + "[" * 100_000, "limit of 32 levels", id="deep"),
        pytest.param(BOMB, "limit of 20,000", id="aliases"),
        pytest.param("#" * 300_000, "limit of 256 KiB", id="large"),
    ],
)
def test_a_faulty_configuration_gets_a_message(content, cause, saved):
    path = saved(content)
    with pytest.raises(InputError, match=cause) as error:
        read_config(path, ["ours"], Example)
    assert str(path) in str(error.value)


def test_yaml_tags_run_nothing(saved, tmp_path):
    path = saved(f"level: !!python/object/apply:os.mkdir ['{tmp_path / 'made'}']")
    with pytest.raises(InputError, match="one value"):
        read_config(path, ["ours"], Example)
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize(
    "content",
    [
        *(resave("# t x y z\n0.5 1 2 3.5 0 0 1 0\n") for resave in RESAVED.values()),
        "0.5,1,2,3.5,0,0,1,0",
        "-1 0 0 1 0 -1 0 2 0 0 1 3.5",
    ],
)
def test_trajectories_in_both_formats(content, saved):
    expected = [[-1, 0, 0, 1], [0, -1, 0, 2], [0, 0, 1, 3.5], [0, 0, 0, 1]]
    np.testing.assert_allclose(read_trajectory(saved(content)).poses, [expected])


def test_a_choice_may_be_in_any_letter_case(saved):
    assert read_config(saved("images: RECTIFIED"), [], CameraSettings)[0].images == "rectified"
