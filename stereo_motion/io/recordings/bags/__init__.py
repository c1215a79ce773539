"""ROS 1 and ROS 2 bags, without ROS. Importing a module here imports `rosbags`."""
