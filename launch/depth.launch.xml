<!--
  Ego-motion and moving objects from a depth camera that is already running.
  Takes the other arguments of stereo.launch.xml too.
-->
<launch>
  <arg name="image" default="color/image_raw" description="Grey or colour; raw, rectified or compressed"/>
  <arg name="info" default="color/camera_info"/>
  <arg name="depth_image" default="depth/image_raw" description="16UC1, 32FC1 or compressedDepth"/>
  <arg name="depth_info" default="depth/camera_info" description="Needed only if the depth is not registered"/>

  <group>
    <set_parameter name="depth_from" value="depth"/>
    <include file="$(find-pkg-share stereo_motion)/launch/stereo.launch.xml">
      <arg name="left_image" value="$(var image)"/>
      <arg name="left_info" value="$(var info)"/>
    </include>
  </group>
</launch>
