<!-- Ego-motion and moving objects from a stereo camera that is already running. -->
<launch>
  <!-- Before the defaults are filled in, so that the node can warn if params_file overrides one. -->
  <let name="typed_base_frame" value="$(var typed_base_frame $(var base_frame ''))"/>
  <let name="typed_odom_frame" value="$(var odom_frame '')"/>
  <let name="typed_publish_tf" value="$(var publish_tf '')"/>
  <let name="typed_planar" value="$(var planar '')"/>
  <let name="typed_use_imu" value="$(var typed_use_imu $(var use_imu ''))"/>

  <arg name="namespace" default=""/>
  <arg name="left_image" default="left/image_rect" description="Raw, rectified or compressed"/>
  <arg name="right_image" default="right/image_rect"/>
  <arg name="left_info" default="left/camera_info"/>
  <arg name="right_info" default="right/camera_info"/>
  <arg name="depth_image" default="depth/image" description="A depth camera's, in place of the right image"/>
  <arg name="depth_info" default="depth/camera_info" description="Needed only if that is not registered"/>
  <arg name="base_frame" default="" description="Frame that the odometry describes; empty for the camera"/>
  <arg name="odom_frame" default="odom" description="Fixed frame of the odometry and the objects"/>
  <arg name="publish_tf" default="true" description="False if another node owns the robot's transform"/>
  <arg name="planar" default="false" description="For a wheeled robot: x, y and yaw only"/>
  <arg name="odom" default="odom" description="The odometry's topic; move it if the wheels have that name"/>
  <arg name="use_imu" default="false" description="Fuse an IMU that /tf_static joins to the camera"/>
  <arg name="imu" default="imu" description="Its topic"/>
  <arg name="detections" default="detections" description="A detector's Detection2DArray of the left image, if there is one"/>
  <arg name="params_file" default="$(find-pkg-share stereo_motion)/config/stereo_motion.yaml"
       description="Any other setting. It goes before the arguments above"/>
  <arg name="use_sim_time" default="false"/>
  <arg name="rviz" default="false"/>

  <!-- A package that is missed after a node has started would leave that node running. -->
  <let if="$(var rviz)" name="found" value="$(find-pkg-prefix rviz2)"/>

  <node pkg="stereo_motion" exec="stereo_motion_node" namespace="$(var namespace)" output="screen">
    <remap from="left/image_rect" to="$(var left_image)"/>
    <remap from="right/image_rect" to="$(var right_image)"/>
    <remap from="left/camera_info" to="$(var left_info)"/>
    <remap from="right/camera_info" to="$(var right_info)"/>
    <remap from="depth/image" to="$(var depth_image)"/>
    <remap from="depth/camera_info" to="$(var depth_info)"/>
    <remap from="odom" to="$(var odom)"/>
    <remap from="imu" to="$(var imu)"/>
    <remap from="detections" to="$(var detections)"/>
    <param name="base_frame" value="$(var base_frame)" type="str"/>
    <param name="odom_frame" value="$(var odom_frame)" type="str"/>
    <param name="publish_tf" value="$(var publish_tf)"/>
    <param name="planar" value="$(var planar)"/>
    <param name="use_imu" value="$(var use_imu)"/>
    <param name="launch_argument">
      <param name="base_frame" value="$(var typed_base_frame)" type="str"/>
      <param name="odom_frame" value="$(var typed_odom_frame)" type="str"/>
      <param name="publish_tf" value="$(var typed_publish_tf)" type="str"/>
      <param name="planar" value="$(var typed_planar)" type="str"/>
      <param name="use_imu" value="$(var typed_use_imu)" type="str"/>
    </param>
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>

  <node if="$(var rviz)" pkg="rviz2" exec="rviz2" namespace="$(var namespace)"
        args="-d $(find-pkg-share stereo_motion)/config/stereo_motion.rviz -f $(var odom_frame)">
    <remap from="odom" to="$(var odom)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
