<!-- The same job on two computers: motion:=false by the camera, features:=false on the other. -->
<launch>
  <arg name="features" default="true" description="Start feature_node here"/>
  <arg name="motion" default="true" description="Start motion_node here"/>
  <arg name="namespace" default=""/>
  <arg name="left_image" default="left/image_rect" description="Raw, rectified or compressed"/>
  <arg name="right_image" default="right/image_rect"/>
  <arg name="left_info" default="left/camera_info"/>
  <arg name="right_info" default="right/camera_info"/>
  <arg name="base_frame" default="" description="Frame that the odometry describes; empty for the camera"/>
  <arg name="params_file" default="$(find-pkg-share stereo_motion)/config/stereo_motion.yaml"
       description="What it sets goes before base_frame here"/>
  <arg name="use_sim_time" default="false"/>
  <arg name="rviz" default="false"/>

  <node if="$(var features)" pkg="stereo_motion" exec="feature_node" namespace="$(var namespace)"
        output="screen">
    <remap from="left/image_rect" to="$(var left_image)"/>
    <remap from="right/image_rect" to="$(var right_image)"/>
    <remap from="left/camera_info" to="$(var left_info)"/>
    <remap from="right/camera_info" to="$(var right_info)"/>
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>

  <node if="$(var motion)" pkg="stereo_motion" exec="motion_node" namespace="$(var namespace)"
        output="screen">
    <param name="base_frame" value="$(var base_frame)" type="str"/>
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>

  <node if="$(var rviz)" pkg="rviz2" exec="rviz2" namespace="$(var namespace)"
        args="-d $(find-pkg-share stereo_motion)/config/stereo_motion.rviz">
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
