<!--
  A ZED under zed-ros2-wrapper. Start that with publish_tf:=false publish_map_tf:=false, and with
  video.publish_left_right and video.publish_gray true in its parameters.
  Before its version 5.1, add: image:=_gray/image_rect_gray info:=_gray/camera_info
  Takes the other arguments of stereo.launch.xml too.
-->
<launch>
  <let name="typed_base_frame" value="$(var base_frame '')"/>
  <let name="typed_use_imu" value="$(var use_imu '')"/>
  <arg name="camera" default="/zed/zed_node" description="The driver's node"/>
  <arg name="image" default="/gray/rect/image" description="What follows left and right"/>
  <arg name="info" default="/gray/rect/camera_info" description="What follows left and right"/>
  <arg name="base_frame" default="zed_camera_link"/>
  <arg name="use_imu" default="false"
       description="Fuse the camera's IMU. Start the driver with publish_imu_tf:=true enable_ipc:=false"/>
  <arg name="imu" default="$(var camera)/imu/data"/>

  <include file="$(find-pkg-share stereo_motion)/launch/stereo.launch.xml">
    <arg name="left_image" value="$(var camera)/left$(var image)"/>
    <arg name="right_image" value="$(var camera)/right$(var image)"/>
    <arg name="left_info" value="$(var camera)/left$(var info)"/>
    <arg name="right_info" value="$(var camera)/right$(var info)"/>
  </include>
</launch>
