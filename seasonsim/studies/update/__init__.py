"""What does one more export change?"""
