# For realsense2_camera's rs_launch.py, as config_file:=FILE. That takes plain names, with no node
# section. The projector is no argument of rs_launch.py, so only a file can turn it off. Newer
# versions call that line "not supported", and hand it to the driver all the same.
enable_infra1: true
enable_infra2: true
depth_module.emitter_enabled: 0
