"""The names that both Python and Lua need. All other keys are spelt in lua/keys.lua."""

import re
import secrets

FORMAT_VERSION = 1
QUEUE_NAME = "thalweg"
EVENTS_CHANNEL = "thalweg:events"

# Upper bounds, in seconds, of the histograms of waiting and solving times. They are part of the format.
TIME_BUCKETS = (0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, 300, 3600)

# Redis serves one command at a time, so large values travel in pieces that hold it up only briefly.
PIECE_BYTES = 2**20

# Well within the 512 MiB that a string in Redis can hold.
MAX_RESULT_BYTES = 2**28

# Inputs up to this size stay with their job after it ends. Larger ones would crowd out results.
KEPT_INPUT_BYTES = 2**16


def new_id() -> str:
    return secrets.token_hex(16)


def is_id(text: str) -> bool:
    return re.fullmatch("[0-9a-f]{32}", text) is not None
