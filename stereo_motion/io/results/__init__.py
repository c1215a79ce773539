"""The files and bags that a command writes, and reads back as truth."""
