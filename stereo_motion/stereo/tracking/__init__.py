"""Pixels to features: corners followed over time and matched across the pair."""
