<!-- Ego-motion and moving objects from a stereo camera that is already running. -->
<launch>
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

  <node pkg="stereo_motion" exec="stereo_motion_node" namespace="$(var namespace)" output="screen">
    <remap from="left/image_rect" to="$(var left_image)"/>
    <remap from="right/image_rect" to="$(var right_image)"/>
    <remap from="left/camera_info" to="$(var left_info)"/>
    <remap from="right/camera_info" to="$(var right_info)"/>
    <param name="base_frame" value="$(var base_frame)" type="str"/>
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>

  <node if="$(var rviz)" pkg="rviz2" exec="rviz2" namespace="$(var namespace)"
        args="-d $(find-pkg-share stereo_motion)/config/stereo_motion.rviz">
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
