"""Moving bodies: their points, motion, shape and identity."""
