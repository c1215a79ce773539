"""Everything that drives: corners that move over the ground, grouped into vehicles."""
