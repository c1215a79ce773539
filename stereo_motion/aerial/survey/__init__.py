"""A recording as a whole: every vehicle once, in metres, and counted at gates."""
