"""The manual says what the code does."""

import re
import runpy
from pathlib import Path

import pytest

from stereo_motion.io.settings.config import read_config

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
FENCED = re.compile(r"^```.*?^```", re.MULTILINE | re.DOTALL)
GENERATOR = runpy.run_path(str(ROOT / "docs/make_reference.py"))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(page.read_text())], ids=lambda page: page.name
)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, namespace = page.read_text(), {"__name__": "__main__"}
    for example in EXAMPLE.finditer(text):
        lines_before = "\n" * text.count("\n", 0, example.start(1))
        exec(compile(lines_before + example[1], str(page), "exec"), namespace)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", FENCED.sub("", page.read_text())):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_settings_reference_is_that_of_the_code():
    for path, text in GENERATOR["reference"]().items():
        assert path.read_text() == text, f"{path.name} is out of date: run `make reference`"


@pytest.mark.parametrize("name", ["stereo_motion", "vehicle_tracker"])
def test_a_parameter_file_with_every_line_uncommented_gives_the_defaults(name, tmp_path):
    kinds = [kind for _, kind, nodes in GENERATOR["GROUPS"] if f"{name}_node" in nodes]
    text, count = re.subn(r"(?m)^    # ", "    ", (ROOT / f"config/{name}.yaml").read_text())
    (tmp_path / "all.yaml").write_text(text)
    assert count == sum(len(kind.specs()) for kind in kinds) - 1
    assert read_config(tmp_path / "all.yaml", [name], *kinds) == [kind() for kind in kinds]
