"""The front: one address that passes every call on to the process that answers it."""
