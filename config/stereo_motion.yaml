# Every setting of stereo_motion_node, at its default. Copy this file, and uncomment what you change.
# Use it with `params_file:=FILE` in a launch, or with `stereo-motion run --config FILE`.
# Written by `make reference`.
/**:
  ros__parameters:
    ## ---- Frames ----

    ## Fixed frame of the odometry and the objects
    # odom_frame: odom

    ## Robot frame that the odometry describes, joined to the camera on /tf_static; empty for the
    ## left camera itself, x forward
    # base_frame: ""

    ## Publish the odometry on /tf as well, to the root of base_frame's static tree
    # publish_tf: true

    ## For a wheeled robot: hold it level and at height 0, and estimate x, y and yaw
    # planar: false

    ## How far ahead obstacles covers each body's way; 0 for the bodies alone
    # obstacle_horizon: 3.0  # 0 to 10 s

    ## ---- IMU ----

    ## Fuse the topic imu, and keep odom's z up. The command line has --no-imu instead
    # use_imu: false

    ## ---- Camera ----

    ## Whether the images are rectified already; auto says yes if the left topic's name has the word
    ## rect or rectified
    # images: auto  # auto, raw, rectified

    ## Distance between the cameras; 0 takes it from CameraInfo, or else from /tf_static
    # baseline: 0.0  # 0 to 100 m

    ## Largest difference between the stamps of a pair; never over 0.4 of the frame period
    # pair_tolerance: 0.01  # 0 to 0.5 s

    ## Each image on the left topic holds both cameras, as USB stereo cameras give them
    # side_by_side: false

    ## Calibration files of any known format, comma-separated, in place of CameraInfo
    # calibration_files: ""

    ## Image file that is black where the left image is to be ignored
    # mask: ""

    ## Units of a depth image in a metre; 0 takes integers for millimetres, floats for metres, and a
    ## folder's files for TUM's 5000
    # depth_scale: 0.0  # 0 to 1e+06

    ## Depth from this distance on is no measurement; 0 for no limit
    # max_depth: 0.0  # 0 to 1000 m

    ## The right image, or a depth image; auto takes the depth image where there is no pair
    # depth_from: auto  # auto, stereo, depth

    ## ---- Stereo estimator ----

    ## Most cells of the feature grid; rich scenes use fewer, moving bodies get more
    # features: 450  # 50 to 8000

    ## Widest disparity searched for new points, as a share of the image's width
    # max_disparity: 0.15  # 0.02 to 0.9

    ## Points in one local Kalman filter (M)
    # group_size: 5  # 4 to 12

    ## Most filters that one point belongs to (k)
    # multiplicity: 5  # 1 to 12

    ## Level of the two-sided t-tests; 0 turns them off
    # significance: 0.01  # 0 to 0.2

    ## Motion vectors, over two frames or more, before a body is reported
    # confirmation: 10  # 10 to 1000

    ## Slowest motion that is reported; more is needed at range and from a fast camera
    # min_speed: 0.08  # 0 to 10 m/s

    ## How long a hidden object is predicted
    # coast_time: 2.0  # 0 to 30 s

    ## Pass the feature tracks through the self-organizing particle filter first
    # filter_tracks: false

    ## 0: one helper thread, and OpenCV as it is set. Otherwise OpenCV's threads, for the whole
    ## process; 1 also does without the helper
    # threads: 0  # 0 to 64

    ## The gyro's noise density, vibration included
    # gyro_noise: 0.001  # 1e-05 to 1 rad/s/sqrt(Hz)

    ## The accelerometer's noise density, vibration included
    # accelerometer_noise: 0.02  # 0.0001 to 10 m/s^2/sqrt(Hz)

    ## The rig's likely error of scale, from which its other errors follow. It only widens the
    ## covariances; 0 suits a simulated camera
    # calibration_error: 0.01  # 0 to 0.2

    ## Added in quadrature to the deviations of position and velocity
    # min_linear_deviation: 0.0  # 0 to 100 m, m/s

    ## The same for orientation and spin
    # min_angular_deviation: 0.0  # 0 to 10 rad, rad/s

    ## How long an object that has stopped is reported as standing
    # standing_time: 30.0  # 0 to 86400 s

    ## A detector's classes, with commas between, that are objects even if they never move
    # standing_classes: ""

    ## ---- For mappers ----

    ## Most frames a second on mask/ and static/; 0 for every one
    # snapshot_rate: 0.0  # 0 to 1000 Hz

    ## ---- Streams ----

    ## Frames that may wait for the estimator; the newest are kept
    # queue_size: 1  # 1 to 1000

    ## After a longer pause between stamps, tracking starts anew from the last pose
    max_gap: 5.0  # 0.1 to 3600 s
