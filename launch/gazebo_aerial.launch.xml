<!--
  Gazebo Harmonic: a UAV flies over a car on a ring road. The car's truth is on true_odom.
  Takes the arguments of vehicle_tracker.launch.xml too.
-->
<launch>
  <arg name="box" default="309,214,22,52" description="The car in the image; the UAV keeps it there"/>
  <arg name="gz_args" default="-r" description="For gz sim; -s runs it without a window"/>
  <arg name="namespace" default=""/>

  <include file="$(find-pkg-share ros_gz_sim)/launch/gz_sim.launch.py">
    <arg name="gz_args" value="$(var gz_args) $(find-pkg-share stereo_motion)/worlds/aerial.sdf"/>
  </include>

  <node pkg="ros_gz_bridge" exec="parameter_bridge" namespace="$(var namespace)" output="screen">
    <param name="config_file" value="$(find-pkg-share stereo_motion)/config/bridge_aerial.yaml"/>
  </node>

  <include file="$(find-pkg-share stereo_motion)/launch/vehicle_tracker.launch.xml">
    <arg name="use_sim_time" value="true"/>
  </include>
</launch>
