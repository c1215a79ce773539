<!--
  A RealSense D400's infrared pair. Start its driver with config_file:= and this package's
  config/realsense_driver.yaml, which turns the projector off: its dots move with the camera.
  Takes the other arguments of stereo.launch.xml too.
-->
<launch>
  <let name="typed_base_frame" value="$(var base_frame '')"/>
  <let name="typed_use_imu" value="$(var use_imu '')"/>
  <arg name="camera" default="/camera/camera" description="The driver's node"/>
  <arg name="base_frame" default="camera_link"/>
  <arg name="use_imu" default="false"
       description="Fuse the camera's IMU. Start the driver with enable_gyro:=true enable_accel:=true unite_imu_method:=2"/>
  <arg name="imu" default="$(var camera)/imu"/>

  <include file="$(find-pkg-share stereo_motion)/launch/stereo.launch.xml">
    <arg name="left_image" value="$(var camera)/infra1/image_rect_raw"/>
    <arg name="right_image" value="$(var camera)/infra2/image_rect_raw"/>
    <arg name="left_info" value="$(var camera)/infra1/camera_info"/>
    <arg name="right_info" value="$(var camera)/infra2/camera_info"/>
  </include>
</launch>
