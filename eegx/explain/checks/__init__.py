"""Can this run be trusted?"""
