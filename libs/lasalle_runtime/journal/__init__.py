"""A core behind its journal: frames, the fence, and the loop that writes and recovers."""
