<!--
  Gazebo Harmonic: a UAV with a gimbal follows a car round a ring road. The car's truth is on true_odom.
  Takes the arguments of vehicle_tracker.launch.xml too.
-->
<launch>
  <let name="typed_box" value="$(var box '')"/>
  <arg name="box" default="309,214,22,52" description="The car in the image; the UAV keeps it there until it follows"/>
  <arg name="follow" default="true" description="False leaves cmd_vel and the gimbal to you"/>
  <arg name="gz_args" default="" description="For gz sim; -s runs it without a window"/>
  <arg name="paused" default="false" description="Wait for Gazebo's play button, or its control service"/>
  <arg name="namespace" default=""/>

  <let name="run" value="-r"/>
  <let if="$(var paused)" name="run" value=""/>

  <!-- A package that is missed after a node has started would leave that node running. -->
  <let name="found" value="$(find-pkg-prefix ros_gz_sim) $(find-pkg-prefix ros_gz_bridge) $(find-pkg-prefix tf2_ros)"/>

  <include file="$(find-pkg-share stereo_motion)/launch/vehicle_tracker.launch.xml">
    <arg name="use_sim_time" value="true"/>
  </include>

  <node if="$(var follow)" pkg="stereo_motion" exec="gazebo_autopilot_node" namespace="$(var namespace)" output="screen">
    <param name="use_sim_time" value="true"/>
  </node>

  <include file="$(find-pkg-share ros_gz_sim)/launch/gz_sim.launch.py">
    <arg name="gz_args" value="$(var run) $(var gz_args) '$(find-pkg-share stereo_motion)/worlds/aerial.sdf'"/>
    <arg name="on_exit_shutdown" value="true"/>
  </include>

  <node pkg="ros_gz_bridge" exec="parameter_bridge" namespace="$(var namespace)" output="screen">
    <param name="config_file" value="$(find-pkg-share stereo_motion)/config/bridge_aerial.yaml"/>
  </node>

  <!-- Gazebo names the optical frame in its images, but publishes no transform to it. -->
  <node pkg="tf2_ros" exec="static_transform_publisher"
        args="--frame-id uav/camera --child-frame-id camera_optical --roll 3.1415926536 --yaw -1.5707963268"/>
</launch>
