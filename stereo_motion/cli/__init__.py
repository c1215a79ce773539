"""The ``stereo-motion`` program, one module a command."""
