"""What the reports of all studies are built from. Nothing here imports a study."""
