"""The run folder: its lock, solution.h5, the checkpoint, and a sweep's table."""
