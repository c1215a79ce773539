"""ROS messages without ROS: what a node and a bag both decode, pair and publish."""
