# For Humble only: merge this after nav2_obstacles.yaml. There Nav2 starts no collision monitor, and
# its smoother and behaviours write straight to cmd_vel. So the monitor goes behind that topic, and
# the robot's base must listen to cmd_vel_safe in its place.
collision_monitor:
  ros__parameters:
    cmd_vel_in_topic: cmd_vel
    cmd_vel_out_topic: cmd_vel_safe
