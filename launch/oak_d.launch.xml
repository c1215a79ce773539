<!--
  An OAK-D under depthai_ros_driver 2. In its parameters, set stereo.i_publish_synced_rect_pair and
  stereo.i_reverse_stereo_socket_order true, and camera.i_enable_ir false.
  Its versions 2.10.0 to 2.10.3 publish the rectified pair under another name: add image:=image_raw
  Takes the other arguments of stereo.launch.xml too.
-->
<launch>
  <arg name="camera" default="/oak" description="The driver's node"/>
  <arg name="image" default="image_rect" description="The rectified pair's name"/>
  <arg name="base_frame" default="oak-d-base-frame"/>

  <group>
    <set_parameter name="images" value="rectified"/>
    <include file="$(find-pkg-share stereo_motion)/launch/stereo.launch.xml">
      <arg name="left_image" value="$(var camera)/left/$(var image)"/>
      <arg name="right_image" value="$(var camera)/right/$(var image)"/>
      <arg name="left_info" value="$(var camera)/left/camera_info"/>
      <arg name="right_info" value="$(var camera)/right/camera_info"/>
    </include>
  </group>
</launch>
