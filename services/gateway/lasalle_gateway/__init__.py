"""The gateway service: BOEv3 order entry, and the PITCH and TOP feeds."""
