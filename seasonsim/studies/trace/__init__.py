"""What happened in one future, event by event?"""
