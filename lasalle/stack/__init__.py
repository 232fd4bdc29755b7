"""Runs an exchange on this machine: embedded, or a process per service on Kafka and Redis."""

from lasalle.stack.serving import serve
from lasalle.stack.stack import Stack, StackOptions, running

__all__ = ["Stack", "StackOptions", "running", "serve"]
