"""What the studies share. Nothing here imports a study."""
