"""Binary Order Entry, version 3: its messages, its sessions and their translation. No I/O."""
