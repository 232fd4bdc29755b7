"""What the four services share: the log, snapshots, settings, access and serving."""
