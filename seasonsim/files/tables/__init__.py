"""The one reader of users' tables: from bytes to a grid, to a table, to numbers and periods."""
