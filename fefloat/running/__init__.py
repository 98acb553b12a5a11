"""A run into a result folder: the loop, the recording and the checkpoints."""
