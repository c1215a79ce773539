"""Scenes and sample files that tests of several folders share."""
