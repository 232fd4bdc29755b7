"""A service on gRPC: its server, its callers' tokens, and who may see what."""
