# For rtabmap_slam's rtabmap: it takes the rectified pair and odom, and publishes map -> odom.
/**:
  ros__parameters:
    frame_id: base_link
    subscribe_stereo: true
    subscribe_depth: false
    subscribe_rgb: false
    approx_sync: true  # the right image's stamp may differ a little
    sync_queue_size: 30  # the odometry comes after its images
