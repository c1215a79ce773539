# For small computers: fewer features, on one thread. docs/benchmarks.md has what that costs.
# Use it with `params_file:=FILE` in a launch, or with `stereo-motion run --config FILE`.
/**:
  ros__parameters:
    features: 150
    multiplicity: 3
    threads: 1
