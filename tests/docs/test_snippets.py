"""The examples run, and so do the blocks of the README and the docs. Their links lead somewhere."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]
EXAMPLES = sorted(ROOT.glob("examples/**/*.py"))
BLOCK = re.compile(r"^(<!-- needs: (?:moveit|ros|gpu) -->\n+)?```python\n(.*?)^```$", re.MULTILINE | re.DOTALL)
CONSOLE = re.compile(r"^\$ armtd (.*)\n((?:(?![$`]).*\n)?)", re.MULTILINE)
NEEDS = re.compile(r"^# needs: (moveit|ros|gpu)$", re.MULTILINE)


def named(path):
    return str(path.relative_to(ROOT))


@pytest.fixture
def run_python(tmp_path):
    """Runs in a folder that looks like the repository's root, so that what a snippet writes does not litter it."""
    for entry in ("benchmarks", "configs", "docs", "examples", "plugins"):
        (tmp_path / entry).symlink_to(ROOT / entry)

    def run(*words, statuses=(0,)):
        done = subprocess.run([sys.executable, *words], cwd=tmp_path, capture_output=True, text=True, timeout=600)
        assert done.returncode in statuses, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if "```python" in page.read_text()], ids=named)
def test_python_blocks_run(page, run_python, tmp_path):
    text = page.read_text()
    blocks = list(BLOCK.finditer(text))
    assert len(blocks) == text.count("```python"), "a block is indented or not closed, and would not be run"
    script = ""
    for block in blocks:
        compile(block[2], str(page), "exec")
        if not block[1]:  # blank lines make a traceback's line numbers those of the page
            script += "\n" * (text.count("\n", 0, block.start(2)) - script.count("\n")) + block[2]
    (tmp_path / "snippets.py").write_text(script)
    run_python("snippets.py")
    if page.name in ("README.md", "tutorial.md"):  # the other pages' commands are about the reader's own files
        for command, shown in CONSOLE.findall(text):
            told = run_python("-m", "armtd_safety", *shlex.split(command), statuses=[shown.startswith("refused")])
            assert told.startswith(shown.strip().removesuffix("..."))


@pytest.mark.slow
@pytest.mark.parametrize("example", EXAMPLES, ids=named)
def test_example_runs(example, run_python):
    compile(example.read_text(), str(example), "exec")
    if not NEEDS.search(example.read_text()):
        run_python(named(example))


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
