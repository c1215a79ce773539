<!-- Follow vehicles in the images of a UAV's camera that is already running. -->
<launch>
  <!-- Before the defaults are filled in, so that the node can warn if params_file overrides one. -->
  <let name="typed_box" value="$(var typed_box $(var box ''))"/>
  <let name="typed_all_vehicles" value="$(var all_vehicles '')"/>

  <arg name="namespace" default=""/>
  <arg name="image" default="image" description="Raw, rectified or compressed"/>
  <arg name="camera_info" default="camera_info"/>
  <arg name="camera_odom" default="camera_odom" description="Odometry of the UAV or its camera; needed for metres and follow_cmd"/>
  <arg name="camera_pose" default="camera_pose" description="The same as a PoseStamped, in its place"/>
  <arg name="fix" default="fix" description="The UAV's NavSatFix; needed for target_fix"/>
  <arg name="follow_cmd" default="follow_cmd" description="Where the velocity commands go"/>
  <arg name="box" default="" description="x,y,w,h of the vehicle in the first image; or publish on target"/>
  <arg name="all_vehicles" default="false" description="Also report every vehicle that drives"/>
  <arg name="params_file" default="$(find-pkg-share stereo_motion)/config/vehicle_tracker.yaml"
       description="What it sets goes before box and all_vehicles here"/>
  <arg name="use_sim_time" default="false"/>
  <arg name="rviz" default="false"/>

  <!-- A package that is missed after a node has started would leave that node running. -->
  <let if="$(var rviz)" name="found" value="$(find-pkg-prefix rviz2)"/>

  <node pkg="stereo_motion" exec="vehicle_tracker_node" namespace="$(var namespace)" output="screen">
    <remap from="image" to="$(var image)"/>
    <remap from="camera_info" to="$(var camera_info)"/>
    <remap from="camera_odom" to="$(var camera_odom)"/>
    <remap from="camera_pose" to="$(var camera_pose)"/>
    <remap from="fix" to="$(var fix)"/>
    <remap from="follow_cmd" to="$(var follow_cmd)"/>
    <param name="box" value="$(var box)" type="str"/>
    <param name="all_vehicles" value="$(var all_vehicles)"/>
    <param name="launch_argument.box" value="$(var typed_box)" type="str"/>
    <param name="launch_argument.all_vehicles" value="$(var typed_all_vehicles)" type="str"/>
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>

  <node if="$(var rviz)" pkg="rviz2" exec="rviz2" namespace="$(var namespace)"
        args="-d $(find-pkg-share stereo_motion)/config/vehicle_tracker.rviz">
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
