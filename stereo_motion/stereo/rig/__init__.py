"""What is learnt, or found wrong, about the cameras themselves."""
