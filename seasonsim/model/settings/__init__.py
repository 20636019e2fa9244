"""What a user may set, each declared once with its bounds and its meaning."""
