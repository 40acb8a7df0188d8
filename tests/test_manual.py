"""The manual's commands run, and its references are whole."""

import re
import shlex
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

import twin
from scenarios.case.messages import dotted_keys
from scenarios.readers.source import Source
from tests.depth import thorough

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page):
    return re.findall(
        r"^```(\w*)\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


def follow(page, tcsc):
    """Run a page's Python, and each of its `tcsc` commands. Return what each command printed."""
    matplotlib.use("agg")
    printed = []
    for language, text in blocks(page):
        if language == "python":
            exec(text, {})
        for arguments in re.findall(r"(?:^|bin/)tcsc (.*)", text, re.MULTILINE) if language == "sh" else ():
            code, out, error = tcsc(*shlex.split(arguments, comments=True))
            assert code == 0, f"{arguments}: {error}"
            printed.append(out)
    plt.close("all")
    return printed


@thorough
def test_the_readme_shows_the_real_output(tcsc):
    """Digits may differ with a library's release; the words may not."""
    printed = re.sub(r"[\d.]+", "0", follow("README.md", tcsc)[0])
    shown = next(text for language, text in blocks("README.md") if language == "text")
    for part in shown.split("\n...\n"):
        assert re.sub(r"[\d.]+", "0", " ".join(part.split())) in printed
    assert Path("results/run/report.html").exists()


@thorough
def test_the_walkthroughs_end_as_they_say(tcsc):
    printed = follow("docs/my-depot.md", tcsc)
    verdicts = [found[1] for text in printed if (found := re.search(r"(PASS|FAIL):", text))]
    assert verdicts == ["PASS", "FAIL", "PASS", "PASS", "FAIL", "PASS", "PASS"]
    everything = re.sub(r"[\d.]+", "0", " ".join(printed))
    for shown in (text for language, text in blocks("docs/my-depot.md") if language == "text"):
        for part in shown.split("\n...\n"):
            assert re.sub(r"[\d.]+", "0", " ".join(part.split())) in everything
    assert "holds at weather.surprise_c = 0, and breaks at -5" in " ".join(printed)
    assert (
        "Warning" not in printed[-3] and "leave vehicles short, which the plan does not: bus" in printed[-2]
    )
    assert Path("worst-vehicle.svg").exists() and Path("cold/station.pdf").exists()


def test_the_api_page_runs_and_names_all_that_is_public(tcsc):
    follow("docs/reference/commands.md", tcsc)
    page = (ROOT / "docs/reference/commands.md").read_text(encoding="utf-8")
    assert [name for name in twin.__all__ if f"`{name}" not in page] == []


def test_every_key_of_a_case_is_documented():
    page = "".join(
        (ROOT / "docs" / name).read_text(encoding="utf-8")
        for name in ("reference/case-file.md", "reference/vehicles.md")
    )
    names = {key.rpartition(".")[2] for key in dotted_keys(twin.Case)} - set(Source.model_fields)
    assert [name for name in names if not re.search(rf"[`\[ ]{name}[`\].,= ]", page)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings]


def test_every_page_that_the_source_names_exists():
    named = {
        name
        for package in ("plots", "scenarios", "solvers", "twin", "tests/benchmarks")
        for path in (ROOT / package).rglob("*")
        if path.suffix in (".py", ".toml", ".j2")
        for name in re.findall(r"docs/[\w/-]+\.md", path.read_text(encoding="utf-8"))
    }
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []
