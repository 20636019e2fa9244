"""How much opening cash is enough?"""
