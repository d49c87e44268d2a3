"""`bench`: which configuration is better?"""
