"""The `tune` study."""
