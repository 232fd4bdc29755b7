"""The browser console: a web server that is an ordinary gRPC client of one exchange."""

from lasalle.console.server import serving

__all__ = ["serving"]
