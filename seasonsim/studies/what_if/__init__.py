"""Is an alternative worth it?"""
