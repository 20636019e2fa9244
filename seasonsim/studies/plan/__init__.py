"""What would each policy do now?"""
