"""Text, tables, YAML and images, however they were saved."""
