<!--
  Gazebo Harmonic: a stereo rig circles among moving boxes. The truth is on true_odom.
  Takes the arguments of stereo.launch.xml too.
-->
<launch>
  <arg name="gz_args" default="-r" description="For gz sim; -s runs it without a window"/>
  <arg name="namespace" default=""/>

  <include file="$(find-pkg-share ros_gz_sim)/launch/gz_sim.launch.py">
    <arg name="gz_args" value="$(var gz_args) $(find-pkg-share stereo_motion)/worlds/stereo.sdf"/>
  </include>

  <node pkg="ros_gz_bridge" exec="parameter_bridge" namespace="$(var namespace)" output="screen">
    <param name="config_file" value="$(find-pkg-share stereo_motion)/config/bridge_stereo.yaml"/>
  </node>

  <!-- Gazebo names the optical frame in its images, but publishes no transform to it. -->
  <node pkg="tf2_ros" exec="static_transform_publisher"
        args="--frame-id base_link --child-frame-id left_optical --x 0.1 --y 0.1 --roll -1.5707963268 --yaw -1.5707963268"/>

  <include file="$(find-pkg-share stereo_motion)/launch/stereo.launch.xml">
    <arg name="base_frame" value="base_link"/>
    <arg name="use_sim_time" value="true"/>
  </include>
</launch>
