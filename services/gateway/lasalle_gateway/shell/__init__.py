"""The sockets and timers around the gateway's core."""
