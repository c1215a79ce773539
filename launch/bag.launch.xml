<!--
  Replay a bag with `ros2 bag play`, into either job, on simulated time.
  Name its topics with the arguments of stereo.launch.xml or vehicle_tracker.launch.xml.
-->
<launch>
  <arg name="bag" description="The bag's folder"/>
  <arg name="tracker" default="false" description="Run the vehicle tracker, not the stereo job"/>
  <arg name="speed" default="1.0"/>

  <include file="$(dirname)/end_together.launch.py"/>

  <group>
    <!-- A recording can wait, so ride out a slow moment and drop nothing. -->
    <set_parameter name="queue_size" value="30"/>
    <let name="use_sim_time" value="true"/>
    <include unless="$(var tracker)" file="$(find-pkg-share stereo_motion)/launch/stereo.launch.xml"/>
    <include if="$(var tracker)" file="$(find-pkg-share stereo_motion)/launch/vehicle_tracker.launch.xml"/>
  </group>

  <!-- The delay lets the node start and subscribe before the first frame. -->
  <executable name="bag_player" output="screen"
              cmd="ros2 bag play $(var bag) --clock 100 --rate $(var speed) --delay 4 --disable-keyboard-controls"/>
</launch>
