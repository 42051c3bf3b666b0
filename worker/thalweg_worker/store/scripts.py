"""The Lua library, put together from lua/, in one variant for each kind of access."""

from hashlib import sha1
from importlib.resources import files

from thalweg_worker.store import keys

_FILES = ("keys", "transitions", "callers", "attempts", "upkeep", "shelves")

_CONSTANTS = f"""
local FORMAT_VERSION = '{keys.FORMAT_VERSION}'
local QUEUE_NAME, EVENTS_CHANNEL = '{keys.QUEUE_NAME}', '{keys.EVENTS_CHANNEL}'
local PIECE_BYTES, KEPT_INPUT_BYTES = {keys.PIECE_BYTES}, {keys.KEPT_INPUT_BYTES}
local TIME_BUCKETS = {{{", ".join(map(str, keys.TIME_BUCKETS))}}}
"""

# Lua cannot unpack thousands of values. The one operation that takes more reads them from ARGV.
_DISPATCH = "return operations[ARGV[1]](unpack(ARGV, 2, math.min(#ARGV, 64)))"

_LIBRARY = "\n".join((files(__package__) / "lua" / f"{name}.lua").read_text("utf-8") for name in _FILES)


class Script:
    def __init__(self, flags: str) -> None:
        self.source = f"#!lua {flags}".rstrip() + f"{_CONSTANTS}{_LIBRARY}\n{_DISPATCH}"
        self.digest = sha1(self.source.encode(), usedforsecurity=False).hexdigest()


# Runs even while Redis cannot write to its disk.
READ = Script("flags=no-writes")
# Refused as a whole, before its first write, while Redis is full.
GROW = Script("")
# Runs even while Redis is full: what has been accepted must come to its end.
SETTLE = Script("flags=allow-oom")
