"""The land under the vehicles: its motion in the image, its roads, and its metres."""
