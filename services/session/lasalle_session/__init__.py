"""The session service: what time it is, what is listed, and what is halted."""
