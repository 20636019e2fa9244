"""What does a history of sales say about demand?"""
