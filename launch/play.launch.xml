<!--
  Play a folder, a video or a bag with player_node, into either job, on simulated time.
  Takes the arguments of stereo.launch.xml or vehicle_tracker.launch.xml too.
-->
<launch>
  <arg name="input" description="Folder, video or bag"/>
  <arg name="tracker" default="false" description="Run the vehicle tracker, not the stereo job"/>
  <arg name="calibration" default="" description="Files, comma-separated, if the input has none"/>
  <arg name="depth_scale" default="0.0" description="Units of the input's depth images in a metre; 0 for the usual"/>
  <arg name="speed" default="1.0"/>
  <arg name="loop" default="false"/>
  <arg name="namespace" default=""/>

  <include file="$(dirname)/end_together.launch.py"/>

  <group>
    <!-- A recording can wait, so ride out a slow moment and drop nothing. -->
    <set_parameter name="queue_size" value="30"/>
    <let name="use_sim_time" value="true"/>
    <include unless="$(var tracker)" file="$(find-pkg-share stereo_motion)/launch/stereo.launch.xml"/>
    <include if="$(var tracker)" file="$(find-pkg-share stereo_motion)/launch/vehicle_tracker.launch.xml"/>
  </group>

  <node pkg="stereo_motion" exec="player_node" namespace="$(var namespace)" output="screen">
    <param name="input" value="$(var input)" type="str"/>
    <param name="calibration" value="$(var calibration)" type="str"/>
    <param name="depth_scale" value="$(var depth_scale)"/>
    <param name="mono" value="$(var tracker)"/>
    <param name="speed" value="$(var speed)"/>
    <param name="loop" value="$(var loop)"/>
  </node>
</launch>
