"""For researchers: test instances, a tournament over them, and an environment to learn in."""
