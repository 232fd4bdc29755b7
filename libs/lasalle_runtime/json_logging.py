"""Structured logs: one JSON object a line, on standard error."""

import json
import logging
from datetime import UTC, datetime


class _JsonLines(logging.Formatter):
    def __init__(self, service: str) -> None:
        super().__init__()
        self._service = service

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "service": self._service,
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line)


def quiet_libraries() -> None:
    """Stops aiokafka from logging every retry. What matters comes back as one LogError."""
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)


def log_as_json(service: str, level: str) -> None:
    """Sends this process's logging to standard error, as JSON lines that name the service."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines(service))
    logging.basicConfig(level=level, handlers=[handler], force=True)
    if level != "DEBUG":
        quiet_libraries()
