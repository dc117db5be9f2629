# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's examples run, and its links lead somewhere."""

import re
import runpy

import pytest
import yaml
from gnuradio import estimation as est

from companion import CHECKOUT

PAGES = sorted([*CHECKOUT.glob("*.md"), *CHECKOUT.glob("docs/*.md")])


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page, "python")], ids=lambda page: page.name
)
def test_examples_hold_their_own_assertions(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(examples(page, "python"))
    assert "assert " in code
    exec(code, {})


def test_the_example_model_opens():
    (text,) = examples(CHECKOUT / "docs/model-format.md", "json")
    assert est.model_from_json(text) == est.load_model(
        CHECKOUT / "tests/released/model_version_1.json"
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings
            ]


def test_every_page_and_picture_is_linked():
    linked = {
        (page.parent / path).resolve()
        for page in PAGES
        for path in re.findall(r"\]\(([^)#]+)", page.read_text())
    }
    assert set(CHECKOUT.glob("docs/**/*.*")) <= linked


def test_the_api_reference_is_current_and_whole():
    generator = runpy.run_path(str(CHECKOUT / "tools/api_reference.py"))
    page = generator["page"]()
    assert page == generator["PAGE"].read_text(), "run: ./run python tools/api_reference.py"
    for name in est.__all__:
        assert getattr(est, name).__doc__, name
        assert f"### {name}\n" in page or f"### {name[:-2]}ff\n" in page


def test_the_manifest_has_the_fields_that_cgran_reads():
    fields, description = (CHECKOUT / "MANIFEST.md").read_text().split("\n---\n")
    wanted = {"title", "brief", "tags", "author", "license", "gr_supported_version"}
    assert wanted <= {name for name, value in yaml.safe_load(fields).items() if value}
    assert description
