"""The PITCH and TOP feeds, the Gap Request Proxy and the Spin Server. No I/O."""
