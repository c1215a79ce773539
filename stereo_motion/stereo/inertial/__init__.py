"""The IMU: its samples, the filter that joins them with the camera, and whether to trust it."""
