<!--
  Gazebo Harmonic: a stereo rig circles among moving boxes. The truth is on true_odom.
  Takes the arguments of stereo.launch.xml too: use_imu:=true fuses the rig's IMU.
-->
<launch>
  <arg name="gz_args" default="" description="For gz sim; -s runs it without a window"/>
  <arg name="paused" default="false" description="Wait for Gazebo's play button, or its control service"/>
  <arg name="namespace" default=""/>

  <let name="run" value="-r"/>
  <let if="$(var paused)" name="run" value=""/>

  <!-- A package that is missed after a node has started would leave that node running. -->
  <let name="found" value="$(find-pkg-prefix ros_gz_sim) $(find-pkg-prefix ros_gz_bridge) $(find-pkg-prefix tf2_ros)"/>

  <include file="$(find-pkg-share stereo_motion)/launch/stereo.launch.xml">
    <arg name="base_frame" value="base_link"/>
    <arg name="use_sim_time" value="true"/>
  </include>

  <include file="$(find-pkg-share ros_gz_sim)/launch/gz_sim.launch.py">
    <arg name="gz_args" value="$(var run) $(var gz_args) '$(find-pkg-share stereo_motion)/worlds/stereo.sdf'"/>
    <arg name="on_exit_shutdown" value="true"/>
  </include>

  <node pkg="ros_gz_bridge" exec="parameter_bridge" namespace="$(var namespace)" output="screen">
    <param name="config_file" value="$(find-pkg-share stereo_motion)/config/bridge_stereo.yaml"/>
  </node>

  <!-- Gazebo names the optical frames in its images, but publishes no transform to them. -->
  <node pkg="tf2_ros" exec="static_transform_publisher"
        args="--frame-id base_link --child-frame-id left_optical --x 0.1 --y 0.1 --roll -1.5707963268 --yaw -1.5707963268"/>
  <node pkg="tf2_ros" exec="static_transform_publisher"
        args="--frame-id left_optical --child-frame-id right_optical --x 0.2"/>
</launch>
