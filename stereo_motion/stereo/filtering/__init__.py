"""The paper's core: motion vectors, many local Kalman filters, their t-tests, and fusion."""
