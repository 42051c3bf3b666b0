"""What can go wrong between a process and the store."""


class StartupError(Exception):
    """The process cannot run as it is set up. The message is for the operator."""


class FormatMismatch(StartupError):
    """Redis holds data in a format that this release does not know."""


class StoreAway(Exception):
    """Redis does not answer, or cannot take writes for now."""


class StoreFull(StoreAway):
    """Redis has reached its `maxmemory`."""


class QueueFull(Exception):
    """A cap on what may wait or be kept is reached. The message says which."""


class KeyReused(Exception):
    """An idempotency key came again with another body."""
