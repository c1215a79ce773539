<!--
  A RealSense's colour image and aligned depth, with its projector on. Start its driver with
  config_file:= and this package's config/realsense_depth_driver.yaml.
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

  <include file="$(find-pkg-share stereo_motion)/launch/depth.launch.xml">
    <arg name="image" value="$(var camera)/color/image_raw"/>
    <arg name="info" value="$(var camera)/color/camera_info"/>
    <arg name="depth_image" value="$(var camera)/aligned_depth_to_color/image_raw"/>
    <arg name="depth_info" value="$(var camera)/aligned_depth_to_color/camera_info"/>
  </include>
</launch>
