"""The manual's examples work, and its links lead somewhere.

A block after `<!-- file: NAME -->` is saved under that name, and one after `<!-- no-run -->` is skipped.
"""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import simnet
from simnet.config.loading import load

ROOT = Path(__file__).parents[2]
PAGES = {
    str(page.relative_to(ROOT)): page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
BLOCK = re.compile(r"^(?:<!-- (no-run|file: \S+) -->\n+)?```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def examples(page):
    """The files to save, the configs, and the Python code."""
    files, configs, code = {}, [], []
    for mark, language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if mark.startswith("file"):
            files[mark.split()[1]] = text
        if mark != "no-run" and language == "yaml" and re.search("^model:", text, re.MULTILINE):
            configs.append(text)
        if not mark and language == "python" and (code or "import simnet" in text):
            code.append(text)
    return files, configs, "\n".join(code)


@pytest.mark.parametrize("name", [name for name, page in PAGES.items() if any(examples(page)[1:])])
def test_examples_work(name, tmp_path):
    files, configs, code = examples(PAGES[name])
    for file, text in files.items():
        (tmp_path / file).parent.mkdir(exist_ok=True)
        (tmp_path / file).write_text(text, encoding="utf-8")
    for text in configs:
        (tmp_path / "example.yaml").write_text(text, encoding="utf-8")
        assert load(tmp_path / "example.yaml").points
    if code:
        (tmp_path / "example_script.py").write_text(code, encoding="utf-8")
        done = subprocess.run(
            [sys.executable, "example_script.py"], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    prose = re.sub("`[^`\n]*`", "", BLOCK.sub("", PAGES[name].read_text(encoding="utf-8")))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = PAGES[name].parent / path if path else PAGES[name]
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES["README.md"].read_text(encoding="utf-8")
    assert [name for name in PAGES if name != "README.md" and f"({name})" not in readme] == []


def test_the_command_line_reference_has_every_command_and_option():
    import typer

    from simnet.cli import app

    page = PAGES["docs/command-line.md"].read_text(encoding="utf-8")
    commands = typer.main.get_command(app).commands
    options = {
        flag for command in commands.values() for p in command.params for flag in p.opts if flag[0] == "-"
    }
    assert set(re.findall(r"`simnet ([a-z][a-z-]+)", page)) == set(commands)
    assert set(re.findall(r"(?<!-)--[a-z][a-z-]+", page)) == options | {"--help", "--version"}


def test_every_public_name_resolves_and_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES.values())
    assert [name for name in simnet.__all__ if getattr(simnet, name) is None or name not in manual] == []
