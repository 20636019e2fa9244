"""What the user types, and the scenario that it stands for."""
