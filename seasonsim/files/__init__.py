"""Scenario files, the tables that users bring, and saved runs."""
