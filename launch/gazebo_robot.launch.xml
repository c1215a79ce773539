<!--
  Gazebo Harmonic: a robot drives in a circle, and gives way to people. The truth is on true_odom.
  Takes the arguments of stereo.launch.xml too: use_imu:=true fuses the robot's IMU.
-->
<launch>
  <arg name="depth" default="false" description="Use the depth camera in place of the stereo pair"/>
  <arg name="drive" default="true" description="False leaves cmd_vel to you"/>
  <arg name="give_way" default="true" description="False drives on, whatever obstacles says"/>
  <arg name="world" default="$(find-pkg-share stereo_motion)/worlds/robot.sdf"
       description="Any world that includes model://stereo_motion_robot"/>
  <arg name="gz_args" default="" description="For gz sim; -s runs it without a window"/>
  <arg name="paused" default="false" description="Wait for Gazebo's play button, or its control service"/>
  <arg name="namespace" default=""/>

  <let name="run" value="-r"/>
  <let if="$(var paused)" name="run" value=""/>

  <!-- A package that is missed after a node has started would leave that node running. -->
  <let name="found" value="$(find-pkg-prefix ros_gz_sim) $(find-pkg-prefix ros_gz_bridge) $(find-pkg-prefix tf2_ros)"/>

  <include unless="$(var depth)" file="$(find-pkg-share stereo_motion)/launch/stereo.launch.xml">
    <arg name="base_frame" value="base_link"/>
    <arg name="use_sim_time" value="true"/>
  </include>
  <include if="$(var depth)" file="$(find-pkg-share stereo_motion)/launch/depth.launch.xml">
    <arg name="base_frame" value="base_link"/>
    <arg name="use_sim_time" value="true"/>
  </include>

  <node if="$(var drive)" pkg="stereo_motion" exec="give_way_node" namespace="$(var namespace)" output="screen">
    <param name="give_way" value="$(var give_way)"/>
    <param name="use_sim_time" value="true"/>
  </node>

  <include file="$(find-pkg-share ros_gz_sim)/launch/gz_sim.launch.py">
    <arg name="gz_args" value="$(var run) $(var gz_args) '$(var world)'"/>
    <arg name="on_exit_shutdown" value="true"/>
  </include>

  <node pkg="ros_gz_bridge" exec="parameter_bridge" namespace="$(var namespace)" output="screen">
    <param name="config_file" value="$(find-pkg-share stereo_motion)/config/bridge_robot.yaml"/>
  </node>

  <!-- Gazebo names these frames in its messages, but publishes no transform to them. -->
  <node pkg="tf2_ros" exec="static_transform_publisher"
        args="--frame-id base_link --child-frame-id left_optical --x 0.14 --y 0.06 --z 0.6 --roll -1.5707963268 --yaw -1.5707963268"/>
  <node pkg="tf2_ros" exec="static_transform_publisher"
        args="--frame-id left_optical --child-frame-id right_optical --x 0.12"/>
  <node pkg="tf2_ros" exec="static_transform_publisher"
        args="--frame-id base_link --child-frame-id rgbd_optical --x 0.14 --z 0.68 --roll -1.5707963268 --yaw -1.5707963268"/>
  <node pkg="tf2_ros" exec="static_transform_publisher"
        args="--frame-id base_link --child-frame-id imu_link --z 0.2"/>
</launch>
