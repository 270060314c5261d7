"""Following a page of the manual as a reader would."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(
    r"(?:[Ss]ave it as `([^`\n]+)`:\n\n)?^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL
)

# These install, test or measure the project itself. test_wheel.py and .ci/run stand in for them.
UPKEEP = re.compile(
    r"python3 -m venv|\. \.venv|pip install|python (-m benchmarks|tools/)"
    r"|pytest|ruff|mypy|lint-imports|mkdocs"
)


def blocks(page):
    """Return each code block: the file that the page says to save it as, its language, its text."""
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def follow(page, run_alm, script=None):
    """Do what a page says, in the current folder, and return the number of its blocks.

    Its Python leaves its variables in `script`.
    """
    script = {} if script is None else script
    for file, language, text in blocks(page):
        if file:
            Path(file).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), script)
        elif language == "sh":
            for line in text.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                if program == "alm":
                    run_alm(*arguments)
                else:
                    assert UPKEEP.match(line), f"nothing runs: {line}"
    return len(blocks(page))
