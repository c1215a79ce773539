<!--
  Gazebo Harmonic: a UAV flies over a car on a ring road. The car's truth is on true_odom.
  Takes the arguments of vehicle_tracker.launch.xml too.
-->
<launch>
  <let name="typed_box" value="$(var box '')"/>
  <arg name="box" default="309,214,22,52" description="The car in the image; the UAV keeps it there"/>
  <arg name="gz_args" default="" description="For gz sim, besides -r; -s runs it without a window"/>
  <arg name="namespace" default=""/>

  <!-- A package that is missed after a node has started would leave that node running. -->
  <let name="found" value="$(find-pkg-prefix ros_gz_sim) $(find-pkg-prefix ros_gz_bridge)"/>

  <include file="$(find-pkg-share stereo_motion)/launch/vehicle_tracker.launch.xml">
    <arg name="use_sim_time" value="true"/>
  </include>

  <include file="$(find-pkg-share ros_gz_sim)/launch/gz_sim.launch.py">
    <arg name="gz_args" value="-r $(var gz_args) '$(find-pkg-share stereo_motion)/worlds/aerial.sdf'"/>
    <arg name="on_exit_shutdown" value="true"/>
  </include>

  <node pkg="ros_gz_bridge" exec="parameter_bridge" namespace="$(var namespace)" output="screen">
    <param name="config_file" value="$(find-pkg-share stereo_motion)/config/bridge_aerial.yaml"/>
  </node>
</launch>
