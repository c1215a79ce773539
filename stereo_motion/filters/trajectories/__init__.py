"""Feature trajectories, cleaned by particle filters that learn their own noise."""
