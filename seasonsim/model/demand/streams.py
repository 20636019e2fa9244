"""Random streams, addressed by seed, purpose, block and market name."""

import hashlib
from collections.abc import Iterator, Sequence
from enum import IntEnum

import numpy as np

from seasonsim.model.arrays import Floats

# The number of futures that run together. Changing it changes the futures that a seed gives.
BLOCK_SIZE = 4096
# A block far beyond any that a study simulates, for futures that a policy is tuned on.
TUNING_BLOCK = 2**31
# The first of those for a search of parameters, which may be those of a policy that tunes itself.
SEARCH_BLOCK = 2**31 + 2**20


class Purpose(IntEnum):
    """What a stream is for. No two purposes share a random number."""

    FUTURES = 0
    OPTIMISING = 1
    SCORING = 2
    PAPER_METHODS = 3
    PAPER_INSTANCES = 4
    DOUBT = 5
    DRIFT_SO_FAR = 6
    RUNNING_SEASONS = 7
    FORECAST_SAMPLES = 8


def stream(seed: int, purpose: Purpose, block: int = 0, market: str = "") -> np.random.Generator:
    """Return the random generator for a seed, purpose, block and market name.

    The same arguments always give the same numbers, and different ones give independent streams.
    """
    # The name is hashed to a fixed length, so that no stream's key is the start of another's.
    digest = hashlib.blake2b(market.encode(errors="surrogatepass"), digest_size=16).digest()
    key = (int(purpose), block, *np.frombuffer(digest, dtype="<u4").tolist())
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))


def normal_blocks(
    seed: int, purpose: Purpose, block: int, markets: Sequence[str], persistence: float = 0.0
) -> Iterator[Floats]:
    """Yield standard normals, markets by `BLOCK_SIZE`, for one season after another.

    `persistence` is the correlation between one season's values and the next's. The array is
    overwritten by the next draw, so copy it to keep it. A whole block is always drawn, so that
    asking for more futures or seasons leaves the earlier ones as they were.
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
