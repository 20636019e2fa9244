"""The server: who may call it, its pages, and what their buttons do."""
