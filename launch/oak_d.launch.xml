<!--
  An OAK-D under depthai_ros_driver. Start that with params_file:= and this package's
  config/depthai2_driver.yaml or config/depthai3_driver.yaml, by its version.
  Its versions 2.10.0 to 2.10.3 publish the rectified pair under another name: add image:=image_raw
  For its version 3, add base_frame:=oak
  Takes the other arguments of stereo.launch.xml too.
-->
<launch>
  <let name="typed_base_frame" value="$(var base_frame '')"/>
  <let name="typed_use_imu" value="$(var use_imu '')"/>
  <arg name="camera" default="/oak" description="The driver's node"/>
  <arg name="image" default="image_rect" description="The rectified pair's name"/>
  <arg name="base_frame" default="oak-d-base-frame" description="Version 3 lacks this frame: give oak"/>
  <arg name="use_imu" default="false"
       description="Fuse the camera's IMU. Its mount must be on /tf_static, and the driver knows only some models'"/>
  <arg name="imu" default="$(var camera)/imu/data"/>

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
