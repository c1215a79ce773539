# For depthai_ros_driver 3's driver.launch.py, as params_file:=FILE: the rectified pair, no dots.
/**:
  ros__parameters:
    driver:
      i_enable_ir: false
    stereo:
      i_left_rect_publish_topic: true
      i_right_rect_publish_topic: true
      i_reverse_stereo_socket_order: true
