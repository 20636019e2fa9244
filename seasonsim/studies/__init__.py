"""One package for each question that a user can ask, and `common` for what they share."""
