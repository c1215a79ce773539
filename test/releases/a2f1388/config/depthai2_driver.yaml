# For depthai_ros_driver 2's camera.launch.py, as params_file:=FILE: the rectified pair, no dots.
/**:
  ros__parameters:
    camera:
      i_enable_ir: false
    stereo:
      i_publish_synced_rect_pair: true
      i_reverse_stereo_socket_order: true
