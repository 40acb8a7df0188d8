"""The manual's commands run, and its references are whole."""

import json
import re
import shlex
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest
from typer.main import get_command

import twin
from scenarios.case.messages import dotted_keys
from scenarios.readers.source import Source
from tests.depth import thorough
from twin.cli.app import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"(?:\sas\s`([\w/.]+)`:\n\n)?^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def words(text):
    """Digits may differ with a library's release; the words may not."""
    return re.sub(r"[\d.]+", "0", " ".join(text.split()))


def follow(page, tcsc):
    """Do as a page says, and return what each command printed.

    A block after "as `FILE`:" is saved there, `python` is run, and so is each `tcsc` command in `sh`.
    A `text` block quotes the last command.
    """
    matplotlib.use("agg")
    printed = []
    for name, language, text in BLOCK.findall(text_of(page)):
        if name:
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, {})
        elif language == "sh":
            for arguments in re.findall(r"(?:^|bin/)tcsc (.*)", text, re.MULTILINE):
                code, out, error = tcsc(*shlex.split(arguments, comments=True))
                assert code == 0, f"{arguments}: {error}"
                printed.append(out)
        elif language == "text":
            for part in text.split("\n...\n"):
                assert words(part) in words(printed[-1])
    plt.close("all")
    return printed


def verdicts(printed):
    return [found[1] for text in printed if (found := re.search(r"(PASS|FAIL):", text))]


@thorough
def test_the_readme_gives_the_real_figures(tcsc):
    assert verdicts(follow("README.md", tcsc)) == ["PASS"]
    summary = twin.load_result("results/run").summary
    costs = [
        summary["realized"]["cost"],
        *(summary["audit"][way]["cost"] for way in ("on_arrival", "hindsight")),
    ]
    shown = [float(cost) for cost in re.findall(r"\b\d{3}\.\d\d\b", text_of("README.md"))]
    assert shown[:3] == pytest.approx(costs, rel=0.02)  # another release of a library may tip the search


@thorough
def test_the_what_if_page_runs_without_a_browser(tcsc):
    follow("docs/what-if.md", tcsc)
    assert len(twin.load_result("colder").stays) == 7
    assert Path("worst-vehicle.svg").exists()


@thorough
def test_my_depot_passes_until_its_connection_is_too_small(tcsc):
    assert verdicts(follow("docs/my-depot.md", tcsc)) == ["PASS", "FAIL"]


@thorough
def test_tomorrows_bus_needs_the_newest_ocpp(tcsc):
    *_, newest, older, _ = follow("docs/tomorrow.md", tcsc)
    assert "Warning" not in newest
    assert "which the plan does not: bus" in older


@thorough
def test_a_schedule_with_no_heating_fails_and_is_cured(tcsc):
    assert verdicts(follow("docs/check-a-schedule.md", tcsc)) == ["FAIL", "PASS", "PASS"]


@thorough
def test_the_winter_passes_and_is_sized(tcsc):
    _, season, size = follow("docs/sizing.md", tcsc)
    assert "0 of 3 days fail" in season
    assert "site.grid_limit_kw = 10 is the smallest" in size


@thorough
def test_the_fit_finds_the_samples_time_constant(tcsc):
    """The sample is -12 + 30 exp(-t / 13 h)."""
    follow("docs/fit.md", tcsc)
    summary = json.loads(Path("ours/summary.json").read_text(encoding="utf-8"))
    assert summary["time_constant_h"] == pytest.approx(13, rel=0.05)


@thorough
def test_the_api_page_runs(tcsc):
    follow("docs/reference/commands.md", tcsc)
    assert Path("results/colder/summary.json").exists()


def test_every_command_and_public_name_is_documented():
    page = text_of("docs/reference/commands.md")
    commands = [f"tcsc {name}" for name in get_command(app).commands]
    assert [name for name in (*twin.__all__, *commands) if f"`{name}" not in page] == []


def test_every_key_of_a_case_is_documented():
    page = text_of("docs/reference/case-file.md") + text_of("docs/reference/vehicles.md")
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
