"""A multi-target tracker for the bodies that move. Read `tracker.py` first."""
