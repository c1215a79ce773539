"""The ROS 2 nodes. Their topics and parameters are public; these modules are not."""
