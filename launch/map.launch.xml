<!--
  A map on top of stereo_motion_node, or the robot's place in a saved one.
  Start it beside stereo.launch.xml, depth.launch.xml or a camera's own file.
-->
<launch>
  <arg name="namespace" default="" description="That of stereo_motion_node"/>
  <arg name="odom" default="odom" description="Its odometry's topic"/>
  <arg name="localize" default="" description="Folder of a saved map; empty to make a new one"/>
  <arg name="extend" default="false" description="Add to the saved map"/>
  <arg name="map_frame" default="map"/>
  <arg name="params_file" default="$(find-pkg-share stereo_motion)/config/stereo_motion.yaml"
       description="Any other setting. It goes before the arguments above"/>
  <arg name="use_sim_time" default="false"/>
  <arg name="rviz" default="false"/>

  <let if="$(var rviz)" name="found" value="$(find-pkg-prefix rviz2)"/>

  <node pkg="stereo_motion" exec="map_node" namespace="$(var namespace)" output="screen">
    <remap from="odom" to="$(var odom)"/>
    <param name="localize" value="$(var localize)" type="str"/>
    <param name="extend" value="$(var extend)"/>
    <param name="map_frame" value="$(var map_frame)" type="str"/>
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>

  <node if="$(var rviz)" pkg="rviz2" exec="rviz2" namespace="$(var namespace)"
        args="-d $(find-pkg-share stereo_motion)/config/stereo_motion.rviz -f $(var map_frame)">
    <remap from="odom" to="$(var odom)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
