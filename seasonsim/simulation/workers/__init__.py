"""Running blocks in this process, on other cores or on a cluster."""
