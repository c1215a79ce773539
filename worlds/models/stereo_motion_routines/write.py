"""Write what each person of robot.sdf does into the model.sdf beside this script.

Gazebo's own systems play it, so the world needs no compiled plugin and no node.
"""

import math
from pathlib import Path

# By the model's name: the speed in m/s, and the seconds to stand and to walk, in turns.
# Then the person turns round, walks back, and begins again.
ROUTINES = {
    "passer": (1.2, [0.5, 5, 2]),
    "crosser": (1.0, [1.5, 9, 3]),
    "lingerer": (1.2, [8, 3, 3, 3, 1]),
    "leader": (0.7, [0.5, 9, 8]),
}
STEP, TURN = 0.5, 1.5  # seconds
LEG = 0.875  # m
JOINTS = ["path", "turn", "left_leg_swing", "right_leg_swing", "left_arm_swing", "right_arm_swing"]

# The second plugin starts a routine whenever the last is over. The first pretends that one is.
PLUGINS = """
    <plugin filename="gz-sim-triggered-publisher-system" name="gz::sim::systems::TriggeredPublisher">
      <input type="gz.msgs.Clock" topic="/clock">
        <match field="sim.sec">0</match><match field="sim.nsec">100000000</match>
      </input>
      <output type="gz.msgs.Float" topic="{topic}_progress">data: 1</output>
    </plugin>
    <plugin filename="gz-sim-triggered-publisher-system" name="gz::sim::systems::TriggeredPublisher">
      <input type="gz.msgs.Float" topic="{topic}_progress"><match>data: 1</match></input>
      <output type="gz.msgs.JointTrajectory" topic="{topic}">
        joint_names: {joints}
{points}
      </output>
    </plugin>"""  # noqa: E501
MODEL = """<?xml version="1.0"?>
<!-- Written by write.py. -->
<sdf version="1.9">
  <model name="routines">
    <static>true</static>
    <link name="nothing"/>{plugins}
  </model>
</sdf>
"""


def postures(speed, spells):
    """Each as (seconds, velocity along the path, heading, the left leg's angle)."""
    swing = math.asin(speed * STEP / 2 / LEG)

    def walk(seconds, velocity, heading):
        return [(STEP, velocity, heading, swing * (-1) ** i) for i in range(round(seconds / STEP))]

    for index, seconds in enumerate(spells):
        yield from walk(seconds, speed, 0) if index % 2 else [(seconds, 0, 0, 0)]
    yield TURN, 0, math.pi, 0
    yield from walk(sum(spells[1::2]), -speed, math.pi)
    yield TURN, 0, 0, 0
    yield STEP, 0, 0, 0  # a trajectory counts as over when its last point begins


def points(speed, spells):
    """A gz.msgs.JointTrajectory's, whose targets hold until their time."""
    end = 0
    for seconds, velocity, heading, leg in postures(speed, spells):
        end += seconds
        angles = ", ".join(f"{each:.3g}" for each in (0, heading, leg, -leg, -leg, leg))
        time = f"sec: {int(end)} nsec: {round(end % 1 * 1e9)}"
        targets = f"velocities: {velocity} positions: [{angles}]"
        yield f"        points {{ {targets} time_from_start {{ {time} }} }}"


if __name__ == "__main__":
    plugins = [
        PLUGINS.format(
            topic=f"/model/{name}/joint_trajectory",
            joints=JOINTS,
            points="\n".join(points(*routine)),
        )
        for name, routine in ROUTINES.items()
    ]
    Path(__file__).with_name("model.sdf").write_text(MODEL.format(plugins="".join(plugins)))
