# Merge this into the robot's Nav2 parameters, and keep its own sources, polygons and layers in the
# lists: `obstacles` holds only what moves. Under a namespace, put that before /obstacles.
# The heights are generous, since the cloud has no floor in it.
# On Humble, merge nav2_humble_monitor.yaml after it.
controller_server:
  ros__parameters:
    # How long a goal outlives a blind camera. From Jazzy on the default is 0.3 s; Humble has no limit.
    costmap_update_timeout: 30.0

collision_monitor:
  ros__parameters:
    cmd_vel_in_topic: cmd_vel_smoothed
    cmd_vel_out_topic: cmd_vel
    base_frame_id: base_link
    odom_frame_id: odom
    source_timeout: 1.0
    polygons: [FootprintApproach]
    FootprintApproach:
      type: polygon
      action_type: approach
      footprint_topic: local_costmap/published_footprint
      time_before_collision: 2.0
      simulation_time_step: 0.1
    observation_sources: [moving]
    moving:
      type: pointcloud
      topic: /obstacles
      min_height: -1.0
      max_height: 2.0

local_costmap:
  local_costmap:
    ros__parameters:
      # The inflation layer must come later: it is what redraws the area of the last update.
      plugins: [moving_layer, inflation_layer]
      # From the package nonpersistent_voxel_layer. It forgets all marks at each update.
      moving_layer:
        plugin: nav2_costmap_2d/NonPersistentVoxelLayer
        origin_z: -1.0
        z_resolution: 0.2
        z_voxels: 16
        mark_threshold: 0
        max_obstacle_height: 2.0
        observation_sources: moving
        moving:
          data_type: PointCloud2
          topic: /obstacles
          marking: true
          clearing: false
          min_obstacle_height: -1.0
          max_obstacle_height: 2.0
          obstacle_max_range: 10.0
          expected_update_rate: 1.0  # seconds
      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer
