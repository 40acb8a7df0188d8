"""The limit that left a vehicle short, and the least change that serves it in a replay of the day.

Every replay charges on arrival and leaves a battery idle, which needs no solver. A cure is therefore enough,
and a plan may need less.
"""

from twin.audit.cure.limit import Cure
from twin.audit.cure.search import cures, on_arrival

__all__ = ["Cure", "cures", "on_arrival"]
