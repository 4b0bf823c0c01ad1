"""The manual's examples run. Blocks marked python or sh do; those marked bash install or start things, and do not.

Blocks marked console run too, and must print what they show.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.live import COMMAND, clean_environment
from service.commands.operating import serve
from tests.support import EXAMPLES, ROOT, invoke_command

PAGES = {path: path.read_text() for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*/*.md"))]}
ENVIRONMENT = clean_environment() | {"PATH": f"{Path(COMMAND).parent}:{os.environ['PATH']}"}
SHELLS = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}


@pytest.mark.parametrize(
    "page", [path for path, text in PAGES.items() if re.search("```(sh|python)", text)], ids=lambda p: p.stem
)
def test_examples_run(service, tmp_path, page):
    """A page's commands run before its Python, which may use what they have stored."""
    (tmp_path / "examples").symlink_to(EXAMPLES)
    for language, shell in SHELLS.items():
        if code := "\n".join(re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.MULTILINE | re.DOTALL)):
            command = [*shell, code.replace("http://127.0.0.1:8000", service.url)]
            printed = subprocess.check_output(command, cwd=tmp_path, env=ENVIRONMENT, text=True)
            assert printed
            assert printed.count('"status":"succeeded"') == printed.count('"status":')
            assert printed.count('{"id":') == code.count("curl ")


def run_line(command, folder):
    """Our own command runs in this process, which has loaded the solver already."""
    program, *words = shlex.split(command.replace("\\\n", ""))
    if program != "steadybeam":
        return subprocess.check_output(command, shell=True, cwd=folder, text=True)
    outcome = invoke_command(words, folder)
    assert outcome.exit_code == 0, outcome.output
    return outcome.output


@pytest.mark.parametrize("page", [path for path, text in PAGES.items() if "```console" in text], ids=lambda p: p.stem)
def test_the_output_shown_is_real(tmp_path, page):
    (tmp_path / "examples").symlink_to(EXAMPLES)
    number = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?")
    blocks = "".join(re.findall(r"^```console\n(.*?)^```", PAGES[page], re.MULTILINE | re.DOTALL))
    for command, shown in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", blocks, re.MULTILINE):
        printed = run_line(command, tmp_path)
        assert number.sub("", printed).split() == number.sub("", shown).split()
        assert list(map(float, number.findall(printed))) == pytest.approx(list(map(float, number.findall(shown))), 1e-3)


def test_links_lead_somewhere():
    for path, text in PAGES.items():
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
            target = (path.parent / file).resolve() if file else path
            assert target.exists(), f"{path.name} links to {file}"
            if anchor:
                assert anchor.replace("-", " ") in re.findall(r"^#+ (.*)", PAGES[target].lower(), re.MULTILINE)


def test_every_warning_and_setting_is_documented():
    source = "".join(path.read_text() for path in ROOT.glob("steadybeam/**/*.py"))
    table = " ".join(re.findall(r"^\| (.*?) \| .+ \| .+ \|$", PAGES[ROOT / "docs/reference/warnings.md"], re.MULTILINE))
    assert set(re.findall(r'Notice\(\s*"(\w+)"', source)) == set(re.findall(r"`(\w+)`", table))
    assert [
        flag.opts for flag in serve.params if f"`{flag.opts[0]}`" not in PAGES[ROOT / "docs/reference/deployment.md"]
    ] == []
