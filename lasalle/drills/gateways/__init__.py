"""The drills of the gateway's own faults."""
