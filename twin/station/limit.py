"""A power limit that is made of straight pieces, against temperature or SoC."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from scenarios.curves import Curve


@dataclass(frozen=True, slots=True)
class Piece:
    low: float
    high: float
    at: float
    kw: float  # at `at`
    slope: float

    def kw_at(self, where: float) -> float:
        kw = self.kw + self.slope * (where - self.at)
        return kw if kw > 0.0 else 0.0


class Limit:
    """Its pieces are in rising order, and leave no gap."""

    def __init__(self, *pieces: Piece) -> None:
        self.pieces, self._knots = pieces, [piece.low for piece in pieces[1:]]

    def piece_at(self, where: float) -> Piece:
        return self.pieces[bisect_right(self._knots, where)]

    def kw_at(self, where: float) -> float:
        return self.piece_at(where).kw_at(where)

    def allows(self, kw: float, low: float, high: float) -> bool:
        """Whether the limit is at least `kw` all the way from `low` to `high`."""
        piece = self.piece_at(low)
        while piece.kw_at(low if piece.slope >= 0.0 else min(high, piece.high)) >= kw:
            if high <= piece.high:
                return True
            low, piece = piece.high, self.piece_at(piece.high)
        return False


@lru_cache(maxsize=1024)
def curve_limit(curve: Curve) -> Limit:
    (first, first_kw), (last, last_kw) = curve[0], curve[-1]
    between = (
        Piece(low, high, low, low_kw, (high_kw - low_kw) / (high - low))
        for (low, low_kw), (high, high_kw) in pairwise(curve)
    )
    return Limit(
        Piece(-math.inf, first, first, first_kw, 0.0), *between, Piece(last, math.inf, last, last_kw, 0.0)
    )
