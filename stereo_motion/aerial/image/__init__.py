"""An image, and places in it: views, poses, and maps from one frame to the next."""
