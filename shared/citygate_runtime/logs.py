"""JSON logs on standard error, one object a line."""

import logging
import sys

import structlog

log: structlog.typing.FilteringBoundLogger = structlog.get_logger()

_REPEAT_SECONDS = 10


class _OncePerInterval(logging.Filter):
    """Drops repeats of a log line. While a broker is down, its client would log hundreds a second."""

    def __init__(self) -> None:
        super().__init__()
        self._last: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        place = record.pathname, record.lineno
        if record.name.startswith("aiokafka") and record.created < self._last.get(place, 0) + _REPEAT_SECONDS:
            return False
        self._last[place] = record.created
        return True


def configure_logs(level: str) -> None:
    stamp: list[structlog.typing.Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        structlog.processors.format_exc_info,
    ]
    render = structlog.processors.JSONRenderer()
    structlog.configure(
        processors=[*stamp, render],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: structlog.WriteLogger(sys.stderr),
    )
    libraries = logging.StreamHandler(sys.__stderr__)
    libraries.setFormatter(structlog.stdlib.ProcessorFormatter(processor=render, foreign_pre_chain=stamp))
    libraries.addFilter(_OncePerInterval())
    logging.basicConfig(handlers=[libraries], level=logging.WARNING, force=True)
