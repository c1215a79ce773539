"""Finding an unseen vehicle again: what moves, what resembles it, and which has proved itself."""
