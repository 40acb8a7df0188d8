"""The pages on the model name only what exists, and leave nothing out."""

import json
import re
from pathlib import Path
from pkgutil import resolve_name

from scenarios.model.problem_file import problem_json
from tests.solvers.problems import plain_problem, vehicle
from tests.solvers.sites import PARTS, with_site

DOCS = Path(__file__).parents[2] / "docs" / "internals"
EQUATIONS = (DOCS / "paper.md").read_text(encoding="utf-8").partition("equations in the code\n")[2]


def test_every_function_that_is_named_exists():
    names = re.findall(r"`((?:solvers|twin|scenarios)\.[\w.]+)`", EQUATIONS)
    assert len(names) > 33
    for name in names:
        target = resolve_name(name)
        assert callable(target) or isinstance(target, property), name


def test_every_equation_has_a_row():
    first_cells = " ".join(re.findall(r"^\|([^|]*)", EQUATIONS, re.MULTILINE))
    assert sorted(map(int, re.findall(r"\((\d+)\)", first_cells))) == list(range(1, 34))


def test_every_key_of_a_problem_file_is_described():
    problem = plain_problem(vehicle(), margin_c=1.0, excursion_penalty_per_k_h=1.0)
    written = json.loads(problem_json(with_site(problem, 0, PARTS)))
    page = (DOCS / "model.md").read_text(encoding="utf-8")
    keys = [
        *written,
        *written["scenarios"][0],
        *written["vehicles"][0],
        *written["battery"],
        *written["demand"][-1],
    ]
    assert [key for key in keys if not re.search(rf"[`.]{key}[`\[]", page)] == []
