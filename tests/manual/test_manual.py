"""The manual against the product: its reference is current, its links lead somewhere, its examples run."""

import doctest
import re
import runpy
import shlex
import shutil
from pathlib import Path

import click
import pytest

from ionodesk import api
from ionodesk.cli.main import _ionodesk

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]}
GENERATOR = runpy.run_path(str(ROOT / "packaging" / "manual.py"))
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)


def written(page):
    """The part of a page that is not generated."""
    return PAGES[page].split(GENERATOR["MARKER"])[0]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", written(page), re.DOTALL | re.MULTILINE)


def command_lines(page):
    """The words after `ionodesk` in each example that stands on a line of its own."""
    text = written(page).replace("\\\n", " ")
    lines = re.findall(r"^ *(?:pip install \S+ && )?ionodesk (.*)", text, re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


def command_of(words):
    """The command that a line names, and the rest of the line."""
    command, context = _ionodesk, click.Context(_ionodesk)
    while isinstance(command, click.Group) and words and re.fullmatch("[a-z][a-z-]*", words[0]):
        command, name, words = command.get_command(context, words[0]), words[0], words[1:]
        assert command, f"there is no command {name}"
    return command, words


def anchors(page):
    text = re.sub(r"^```.*?^```", "", PAGES[page], flags=re.DOTALL | re.MULTILINE)
    return {GENERATOR["anchor"](heading) for heading in re.findall(r"^#+ (.*)", text, re.MULTILINE)}


def links(page):
    targets = re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", PAGES[page])
    return [((page.parent / name).resolve() if name else page, anchor) for name, anchor in targets]


@pytest.mark.parametrize("name", GENERATOR["PAGES"])
def test_the_reference_is_current(name):
    current = PAGES[DOCS / name] == GENERATOR["current_text"](name)
    assert current, "run `python packaging/manual.py`"


@every_page
def test_every_link_leads_to_its_page_and_heading(page):
    for target, anchor in links(page):
        assert target.exists()
        assert not anchor or anchor in anchors(target), f"{target.name} has no heading {anchor}"


def test_the_contents_lead_to_every_page_and_every_picture_is_shown():
    listed = {target for name in ("index.md", "methods.md") for target, _ in links(DOCS / name)}
    assert set(DOCS.glob("*.md")) - listed == {DOCS / "index.md"}
    assert set(DOCS.glob("images/*")) <= {target for page in PAGES for target, _ in links(page)}


@every_page
def test_every_command_is_accepted_as_it_is_written(page, monkeypatch):
    """Only parsed: most name files that the reader brings. Those of the tutorial are run below."""
    monkeypatch.setattr("ionodesk.cli.options._OutputFile.convert", lambda _, value, *__: Path(value))
    monkeypatch.setattr(click.Path, "convert", lambda _, value, *__: Path(value))
    mentions = [span.split() for span in re.findall(r"`ionodesk ([^`]*)`", written(page))]
    for words in [*command_lines(page), *mentions]:
        command, rest = command_of(words)
        flags = {flag for one in command.params for flag in (*one.opts, *one.secondary_opts)}
        assert set(re.findall(r"(?<![\w-])--[a-z][a-z0-9-]*", " ".join(rest))) <= {*flags, "--help"}, words
        if words not in mentions and not re.search(r"\[|\.\.\.|--help|--version", " ".join(rest)):
            command.make_context("ionodesk", list(rest))


@pytest.mark.parametrize("page", sorted(PAGES.keys() - {DOCS / "performance.md"}), ids=lambda path: path.name)
def test_every_option_that_is_mentioned_exists(page):
    """The page on performance also names options of the benchmarks."""
    contexts = GENERATOR["contexts"](_ionodesk)
    flags = {
        flag for each in contexts for one in each.command.params for flag in (*one.opts, *one.secondary_opts)
    }
    assert set(re.findall(r"`(--[a-z][a-z0-9-]*)", written(page))) <= {*flags, "--help"}


@every_page
def test_examples_in_python_give_what_they_show_and_use_public_names(page):
    for block in blocks(page, "pycon"):
        test = doctest.DocTestParser().get_doctest(block, {}, page.name, None, 0)
        assert not doctest.DocTestRunner().run(test).failed
    for block in blocks(page, "python"):
        compile(block, page.name, "exec")
        assert set(re.findall(r"\bapi\.(\w+)", block)) <= set(api.__all__)
        if "Assessment" in block:
            assert set(re.findall(r"\bstudy\.(\w+)\(", block)) <= set(dir(api.Assessment))


@pytest.fixture
def demo_folder(saved_demo, tmp_path, monkeypatch):
    """An empty folder after the tutorial's first command, which the fixture has run once for all tests."""
    shutil.copytree(saved_demo.parent, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_tutorials_commands_run(cli, demo_folder):
    first, *rest = command_lines(DOCS / "tutorial.md")
    assert first == ["demo", "--no-window", "--save", "demo.ionodesk"]
    for words in [*rest, *command_lines(DOCS / "settings.md")]:
        done = cli(*words)
        assert done.status == 0 and done.out, (words, done.err)
    assert (demo_folder / "report.pdf").read_bytes().startswith(b"%PDF")


def test_the_python_page_runs(demo_folder, capsys):
    exec("\n".join(blocks(DOCS / "python.md", "python")), {})
    printed = capsys.readouterr().out
    assert re.search(r"G\d\d .* 3[12]\d m/s", printed)
    assert "Differences: []\n" in printed and "slope_mm_km_high" in printed and "SY06" in printed
    assert (demo_folder / "newark.pdf").read_bytes().startswith(b"%PDF")
