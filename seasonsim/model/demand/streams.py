"""Random streams, addressed by seed, purpose, block and market name."""

import hashlib
from collections.abc import Iterator, Sequence
from enum import IntEnum

import numpy as np

from seasonsim.model.arrays import Floats

# Part of every seeded result: changing it changes the futures that a seed gives.
BLOCK_SIZE = 4096


class Purpose(IntEnum):
    """What a stream is for. No two purposes share a random number."""

    FUTURES = 0
    OPTIMISING = 1
    SCORING = 2
    PAPER_METHODS = 3
    PAPER_INSTANCES = 4


def stream(seed: int, purpose: Purpose, block: int = 0, market: str = "") -> np.random.Generator:
    """Return the generator at an address."""
    # A key of fixed length keeps one address from being the prefix of another.
    digest = hashlib.blake2b(market.encode(errors="surrogatepass"), digest_size=16).digest()
    key = (int(purpose), block, *np.frombuffer(digest, dtype="<u4").tolist())
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))


def normal_blocks(
    seed: int, purpose: Purpose, block: int, markets: Sequence[str], persistence: float = 0.0
) -> Iterator[Floats]:
    """Yield standard normals, markets by `BLOCK_SIZE`, for one season after another.

    Each is valid until the next is drawn. A whole block is always drawn, so that asking for more
    replications or seasons leaves the earlier ones as they were.
    """
    generators = [stream(seed, purpose, block, market) for market in markets]
    fresh = np.empty((len(markets), BLOCK_SIZE))
    state = None
    while True:
        for generator, row in zip(generators, fresh, strict=True):
            generator.standard_normal(out=row)
        if not persistence:
            yield fresh
            continue
        if state is None:
            state = fresh.copy()
        else:
            fresh *= np.sqrt(1 - persistence**2)
            state *= persistence
            state += fresh
        yield state
