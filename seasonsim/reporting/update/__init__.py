"""What `update` prints and writes."""
