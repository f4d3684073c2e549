"""Keys: a SHA-256 digest for each seed, stream and place in a specification."""

import hashlib
import struct
from typing import TypeAlias

Key: TypeAlias = bytes
Label: TypeAlias = str | int

_WORDS = struct.Struct("<3I")


def root_key(seed: int, stream: str) -> Key:
    """The seed has a fixed width, so no two (seed, stream) pairs hash the same bytes."""
    return hashlib.sha256(b"variate/1" + seed.to_bytes(8, "little") + stream.encode()).digest()


def child_key(key: Key, label: Label) -> Key:
    """The key of one part. A number and its decimal text are different labels."""
    kind = b"s" if isinstance(label, str) else b"i"
    return hashlib.sha256(key + kind + str(label).encode()).digest()


def key_words(key: Key) -> tuple[int, int, int]:
    """Philox's two key words, and a salt for its counter: 64 bits alone would collide too soon."""
    return _WORDS.unpack_from(key)
