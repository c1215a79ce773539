"""The camera's own motion: which motion is the static world's, its landmarks, and the pose."""
