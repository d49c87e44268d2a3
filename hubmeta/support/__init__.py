"""Compiling, deadlines, files, workers and HiGHS. Nothing here knows about hubs."""
