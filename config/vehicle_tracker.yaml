# Every setting of vehicle_tracker_node, at its default. Copy this file, and uncomment what you change.
# Use it with `params_file:=FILE` in a launch, or with `stereo-motion track --config FILE`.
# Written by `make reference`.
/**:
  ros__parameters:
    ## ---- Targets ----

    ## Target in the next image, as x,y,w,h from its top left; several are joined by ;
    # box: ""

    ## ---- Vehicle tracker ----

    ## Particles for each target
    # particles: 600  # 50 to 20000

    ## How the ground's motion in the image is found: a robust fit with scale and perspective, the
    ## paper's particle filter over translation and rotation, or not at all
    # background: robust  # robust, particle, none

    ## Expect an unseen vehicle to follow the road it was on
    # use_road: true

    ## Expect an unseen vehicle on road rather than open ground, and least on buildings
    # use_existence_map: true

    ## How much a vehicle's speed usually changes in one second
    # acceleration: 0.25  # 0.01 to 10 lengths/s

    ## How long the appearance model remembers a view of the vehicle
    # learning_time: 4.0  # 0.5 to 600 s

    ## A vehicle unseen for this long is lost; the search goes on
    # lost_after: 10.0  # 0.1 to 3600 s

    ## Seed of the particle filters
    # seed: 0  # 0 to 2.14748e+09

    ## Also report every vehicle that drives, with no box given
    # all_vehicles: false

    ## ---- Ground and following ----

    ## Height of the level ground in the frame of the UAV's pose
    # ground_height: 0.0  # -10000 to 10000 m

    ## Take the ground's motion in the image from the UAV's pose, not from the images
    # background_from_odom: false

    ## Speed of follow_cmd for each metre that the UAV is from its place
    # follow_gain: 0.8  # 0 to 20 1/s

    ## Bound on follow_cmd
    # follow_max_speed: 15.0  # 0 to 200 m/s

    ## follow_cmd is zero once the last image is this old
    # follow_timeout: 1.0  # 0.1 to 600 s

    ## Rate of follow_cmd and gimbal_cmd
    # follow_rate: 10.0  # 1 to 100 Hz

    ## Keep the vehicle at the image's centre, or fly behind it and face it; auto flies behind it if
    ## a joint on /tf carries the camera
    # follow_mode: auto  # auto, centre, behind

    ## How far behind the vehicle to fly, over the ground
    # follow_distance: 30.0  # 0 to 1000 m

    ## Bound on the change of follow_cmd, behind a vehicle
    # follow_max_acceleration: 4.0  # 0.1 to 100 m/s^2

    ## Bound on the turn to face the vehicle; 0 leaves it to the gimbal
    # follow_max_yaw_rate: 1.0  # 0 to 10 rad/s

    ## The UAV's own frame, which an upright pose on camera_pose describes
    # body_frame: base_link

    ## ---- Streams ----

    ## Frames that may wait for the estimator; the newest are kept
    # queue_size: 1  # 1 to 1000

    ## After a longer pause between stamps, tracking starts anew from the last pose
    max_gap: 5.0  # 0.1 to 3600 s
