"""The policy that watches its cash and its run of losses."""
