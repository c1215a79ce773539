"""What one vehicle looks like, and where an image shows that."""
