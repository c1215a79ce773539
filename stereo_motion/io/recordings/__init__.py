"""Folders, videos and bags, read as frames in time order."""
