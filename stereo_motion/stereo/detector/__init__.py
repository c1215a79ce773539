"""Classes for the tracks, from the boxes of a detector that the user runs."""
