"""The firms on disk, in the user's data folder."""
