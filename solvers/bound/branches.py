"""Branch and bound over the tiers of the demand charges. Most stations have one branch.

A step in a charge is not convex, so each choice of tiers has its own bound, and the least of them holds. The
vehicles' side of a bound does not depend on the tiers: one branch's multipliers bound all the others too.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

from scenarios.world import Floats
from solvers.bound.ascent import Relaxation
from solvers.bound.supplier import Curved, Sited, Supplier
from solvers.milp.program import Effort
from solvers.milp.site_program import SiteProgram
from solvers.vehicle.direct.layout import Layout

_MOST_BRANCHES = 2000


@dataclass(eq=False)
class Branch:
    supplier: Supplier
    bound: float = -math.inf
    relaxation: Relaxation | None = None
    searched: bool = False


class Branches:
    """The highest tiers come first, as they always have a plan."""

    def __init__(self, layout: Layout, effort: Effort) -> None:
        site = layout.envelope.site
        if not site:
            self.all = [Branch(Curved(layout))]
            return
        choices = [site.open_tiers(peak)[::-1] for peak in site.peaks]
        if math.prod(map(len, choices)) > _MOST_BRANCHES:
            self.all = []  # too many to prove
            return
        model = SiteProgram(site)
        self.all = [Branch(Sited(model, tiers, effort)) for tiers in product(*choices)]

    @property
    def bound(self) -> float:
        return min(branch.bound for branch in self.all) if self.all else -math.inf

    def best(self, cutoff: float, relax: Callable[[Branch, float], Relaxation]) -> Branch | None:
        """Return the relaxed branch of least bound that is not yet searched, if that is under the cutoff."""
        while waiting := [branch for branch in self.all if not branch.searched and branch.bound < cutoff]:
            branch = min(waiting, key=lambda branch: (branch.bound, not branch.relaxation))
            if branch.relaxation:
                branch.searched = True
                return branch
            branch.relaxation = relax(branch, cutoff)
            self.prove(branch, branch.relaxation.bound, branch.relaxation.prices)
        return None

    def prove(self, branch: Branch, bound: float, prices: Floats) -> None:
        """Take a branch's bound at some prices, and what follows from it for the others."""
        others = [other for other in self.all if other is not branch]
        branch.bound = max(branch.bound, bound)
        if others and math.isfinite(bound) and math.isfinite(own := branch.supplier.value(prices)):
            for other in others:
                other.bound = max(other.bound, bound - own + other.supplier.value(prices))
                assert isinstance(other.supplier, Sited)
                other.supplier.forget()
