"""How would each policy have done on the real past?"""
