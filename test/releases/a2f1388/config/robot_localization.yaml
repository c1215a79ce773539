# For robot_localization's ekf_node, under any name and namespace. Add the robot's other sensors.
# The pose is the sum of the same measurements as the twist, so fusing both would count them twice.
/**:
  ros__parameters:
    world_frame: odom
    odom_frame: odom
    base_link_frame: base_link  # the root of the robot's static tree: base_footprint, if it has one
    odom0: visual_odom
    odom0_config: [false, false, false,  false, false, false,
                   true,  true,  true,   true,  true,  true,
                   false, false, false]
