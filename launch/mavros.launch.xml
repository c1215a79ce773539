<!--
  Follow a vehicle with PX4 or ArduPilot, through a MAVROS that is already running.
  The UAV moves only in OFFBOARD or GUIDED mode, which the pilot selects. This has not been flown.
  Takes the other arguments of vehicle_tracker.launch.xml too.
-->
<launch>
  <arg name="mavros" default="/mavros" description="MAVROS's namespace"/>

  <include file="$(find-pkg-share stereo_motion)/launch/vehicle_tracker.launch.xml">
    <arg name="camera_pose" value="$(var mavros)/local_position/pose"/>
    <arg name="fix" value="$(var mavros)/global_position/global"/>
    <arg name="follow_cmd" value="$(var mavros)/setpoint_velocity/cmd_vel"/>
  </include>
</launch>
