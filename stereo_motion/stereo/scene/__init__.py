"""The depth map in space: what has always been there, and what stands clear of it."""
