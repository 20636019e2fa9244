"""Histories of sales: from a table in any layout to markets by periods."""
