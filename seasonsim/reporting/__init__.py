"""Showing results: terminal tables, charts and HTML reports, with a package for each study."""
