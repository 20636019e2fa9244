"""Calls to the library, which run in processes of their own so that they can be stopped."""
