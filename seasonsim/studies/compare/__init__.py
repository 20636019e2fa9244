"""Which policy lasts, and what does it earn?"""
