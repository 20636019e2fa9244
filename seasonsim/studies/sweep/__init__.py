"""Where does the best policy change?"""
