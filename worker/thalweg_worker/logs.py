"""Structured logs, a line an event. Every value is quoted, so no caller's text can forge a line."""

import json
import logging
import sys
from datetime import UTC, datetime
from typing import Any

from thalweg_worker.settings import WorkerSettings


def fields(**values: Any) -> dict[str, Any]:
    """For a logger's `extra`. Fields that are None are left out."""
    return {"fields": {name: value for name, value in values.items() if value is not None}}


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "pid": record.process,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)


class TextFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        given = getattr(record, "fields", {})
        words = [self.formatTime(record, "%H:%M:%S"), f"{record.levelname:<7}", _escaped(record.getMessage())]
        words += [f"{name}={json.dumps(value, default=str)}" for name, value in given.items()]
        lines = self.formatException(record.exc_info).split("\n") if record.exc_info else []
        return "\n    ".join([" ".join(words), *map(_escaped, lines)])


def _escaped(text: str) -> str:
    return text if text.isprintable() else repr(text)[1:-1]


def configure_logging(settings: WorkerSettings) -> None:
    as_text = settings.log_format == "text" or (settings.log_format == "auto" and sys.stderr.isatty())
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(TextFormatter() if as_text else JsonFormatter())
    level = logging.getLevelNamesMapping()[settings.log_level.upper()]
    # Libraries stay at warnings: their debug messages hold headers and bodies.
    logging.basicConfig(handlers=[handler], level=max(level, logging.WARNING), force=True)
    for package in ("thalweg_worker", "thalweg_service"):
        logging.getLogger(package).setLevel(level)
