"""The nodes' parameters, and the files that hold them."""
