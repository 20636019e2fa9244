"""How does each policy stand each shock, and how large a shock breaks it?"""
