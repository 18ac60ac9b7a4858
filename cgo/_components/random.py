"""Random numbers inside kernels: SplitMix64 (Steele, Lea and Flood, 2014), whose state is an array of one word."""

import math

import numpy as np
from numpy.typing import NDArray

from cgo._components.kernels import inline, kernel

Stream = NDArray[np.uint64]
_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)


def streams(seeds: list[int], groups: int) -> Stream:
    """A stream for each (run, group), which depends on nothing but that run's seed."""
    words = [np.random.SeedSequence(seed).generate_state(groups, np.uint64) for seed in seeds]
    return np.array(words, dtype=np.uint64)[..., None]


@inline
def _mix(z: np.uint64) -> np.uint64:
    z = (z ^ (z >> np.uint64(30))) * _FIRST
    z = (z ^ (z >> np.uint64(27))) * _SECOND
    return z ^ (z >> np.uint64(31))


@inline
def word(rng: Stream) -> np.uint64:
    """64 random bits."""
    rng[0] = state = rng[0] + _GAMMA
    return _mix(state)


@inline
def fill_words(rng: Stream, words: NDArray[np.uint64]) -> None:
    """What `word` would give, call after call, in a loop that the compiler can vectorise."""
    state = rng[0]
    for place in range(len(words)):
        state += _GAMMA
        words[place] = _mix(state)
    rng[0] = state


@inline
def uniform(rng: Stream) -> float:
    """Uniform on [0, 1)."""
    return np.int64(word(rng) >> np.uint64(11)) * 2.0**-53


@inline
def between(rng: Stream, low: float, high: float) -> float:
    """Uniform on [low, high]."""
    return min(low + uniform(rng) * (high - low), high)


@inline
def below(rng: Stream, count: int) -> np.int64:
    """A whole number from 0 to count - 1, or 0 if count is 0."""
    return np.int64(((word(rng) >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32))


@inline
def other_than(rng: Stream, count: int, taken: int) -> int:
    """As `below`, but not `taken`, if there is any other."""
    if count < 2 or not 0 <= taken < count:
        return below(rng, count)
    drawn = below(rng, count - 1)
    return drawn + (drawn >= taken)


def _ziggurat() -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The right edges of 256 layers of equal area under the normal density, and the density at each."""
    height = math.exp(-0.5 * _TAIL**2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [area / height, _TAIL]
    while len(edges) < 256:
        edges.append(math.sqrt(-2 * math.log(area / edges[-1] + math.exp(-0.5 * edges[-1] ** 2))))
    return np.array([*edges, 0.0]), np.array([math.exp(-0.5 * each**2) for each in (*edges, 0.0)])


_TAIL = 3.6541528853610088
_EDGES, _HEIGHTS = _ziggurat()


@inline
def _in_layer(bits: np.uint64) -> tuple[np.int64, float]:
    """A layer from the lowest eight bits, and a place across it from the others."""
    layer = np.int64(bits & np.uint64(255))
    return layer, (np.int64(bits >> np.uint64(11)) * 2.0**-52 - 1) * _EDGES[layer]


@kernel
def _beyond_the_core(rng: Stream, layer: int, x: float) -> float:
    """The rest of `normal`, for the one draw in seventy that does not lie under the next layer."""
    while layer > 0:
        if between(rng, _HEIGHTS[layer], _HEIGHTS[layer + 1]) < math.exp(-0.5 * x * x):
            return x
        layer, x = _in_layer(word(rng))
        if abs(x) < _EDGES[layer + 1]:
            return x
    while True:
        excess = -math.log(1 - uniform(rng)) / _TAIL
        if -2 * math.log(1 - uniform(rng)) > excess * excess:
            return math.copysign(_TAIL + excess, x)


@inline
def normal(rng: Stream) -> float:
    """Standard normal, by the ziggurat method (Marsaglia and Tsang, 2000)."""
    layer, x = _in_layer(word(rng))
    return x if abs(x) < _EDGES[layer + 1] else _beyond_the_core(rng, layer, x)


@inline
def _tangent(angle: float) -> float:
    """For an angle within a right one of 0: from Lambert's continued fraction for half of it, to 12 digits."""
    half = 0.5 * angle
    square = half * half
    above = half * (135135 - square * (17325 - square * (378 - square)))
    below = 135135 - square * (62370 - square * (3150 - 28 * square))
    return 2 * above * below / (below * below - above * above)


@inline
def cauchy(rng: Stream) -> float:
    """Standard Cauchy."""
    return _tangent(math.pi * (uniform(rng) - 0.5))


@inline
def reserve(rng: Stream, count: int) -> np.uint64:
    """Pass over `count` words, and give the key by which `word_at` and `two_at` find each."""
    key = rng[0]
    rng[0] = key + np.uint64(count) * _GAMMA
    return key


@inline
def word_at(key: np.uint64, place: int) -> np.uint64:
    """A reserved word, counted from 0. No word depends on the one before, so a loop over them can be vectorised."""
    return _mix(key + np.uint64(place + 1) * _GAMMA)


@inline
def two_at(key: np.uint64, place: int) -> tuple[float, float]:
    """A reserved word as two numbers that are uniform on (0, 1), each with 32 bits."""
    bits = word_at(key, place)
    high, low = np.int64(bits >> np.uint64(32)), np.int64(bits & np.uint64(0xFFFFFFFF))
    return (high + 0.5) * 2.0**-32, (low + 0.5) * 2.0**-32


@inline
def fill_uniform(rng: Stream, values: NDArray[np.float64], count: int) -> None:
    """What `uniform` would give, `count` times over, in a loop that the compiler can vectorise."""
    state = rng[0]
    for place in range(count):
        state += _GAMMA
        values[place] = np.int64(_mix(state) >> np.uint64(11)) * 2.0**-53
    rng[0] = state


@inline
def fill_normal(rng: Stream, values: NDArray[np.float64], count: int) -> None:
    """`count` standard normal deviates."""
    for place in range(count):
        values[place] = normal(rng)


@inline
def fill_cauchy(rng: Stream, values: NDArray[np.float64], count: int) -> None:
    """`count` standard Cauchy deviates."""
    for place in range(count):
        values[place] = cauchy(rng)


@inline
def shuffle_start(rng: Stream, items: NDArray[np.int64], count: int) -> None:
    """Move a random selection of `count` items, in random order, to the start (Fisher and Yates)."""
    for place in range(count):
        other = place + below(rng, len(items) - place)
        items[place], items[other] = items[other], items[place]


@inline
def spin(bounds: NDArray[np.float64], size: int, share: float) -> int:
    """The roulette wheel: given `size` cumulative weights, the place at which `share` of their total is passed."""
    if size == 0 or not 0 < bounds[size - 1] < np.inf:
        return int(share * size)
    low, high, drawn = 0, size - 1, share * bounds[size - 1]
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if drawn < bounds[middle] else (middle + 1, high)
    return low
