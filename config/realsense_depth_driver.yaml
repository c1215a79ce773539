# For realsense2_camera's rs_launch.py, as config_file:=FILE. That takes plain names, with no node
# section. The driver then gives the depth in the colour camera's view, under the same stamp.
enable_color: true
enable_depth: true
enable_sync: true
align_depth.enable: true
# These would give depth that was never measured, or that lags behind whatever moves.
hole_filling_filter.enable: false
temporal_filter.enable: false
