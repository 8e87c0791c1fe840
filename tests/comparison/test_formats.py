import base64
import csv
import io
import json
from dataclasses import replace
from html.parser import HTMLParser

import pytest
from PIL import Image

import pl_vdsp
from pl_vdsp import Target, __version__
from pl_vdsp._comparison.data_set_result import DataSetComparison, DataSetRun
from tests.comparison.toys import Coin

MARKUP = r"<script>alert(1)</script> $\nonsense$ & $title"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text.append(data)


def named(source, label):
    target = replace(Target.from_array([[1, 2], [3, 5]]), source=source)
    return pl_vdsp.compare(target, {label: Coin(), "other": Coin((0,), message=label)}, max_cx=1)


def test_the_table_has_a_line_for_each_row(comparison):
    title, _, heading, *lines = str(comparison).splitlines()
    assert title == "The target on 5 qubits, at most 14 CX"
    for run, line in zip(comparison.rows, lines, strict=False):
        assert line.startswith(run.strategy)
        assert line[: heading.index("infidelity") + 10].endswith(f"{run.infidelity:.2e}")
    assert lines[-2].startswith("Best: mpd, polished")


def test_csv_and_json_hold_every_run_in_full(comparison):
    records = [run.record() for run in comparison.runs]
    assert json.loads(comparison.to_json())["runs"] == records
    for row, record in zip(csv.DictReader(io.StringIO(comparison.to_csv())), records, strict=True):
        assert row.pop("pl_vdsp_version") == __version__
        assert row == {"input": ""} | {k: "" if v is None else str(v) for k, v in record.items()}


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", 'a",=1\n=2'])
def test_names_are_never_formulas_in_the_csv(name):
    _, *rows = csv.reader(io.StringIO(named(name, name).to_csv()))
    assert len(rows) == 2
    for source, *_ in rows:
        assert source.strip()[0] not in "=+-@\t"
    assert rows[0][1] == rows[0][0]


def test_a_data_set_s_labels_are_no_formulas_and_send_no_control_codes():
    found = DataSetComparison((DataSetRun("=1\x1b", None, 0, 3, 2, 0.1, 0.01, 1.0),), 6, 6)
    [row] = csv.DictReader(io.StringIO(found.to_csv()))
    assert (row["label"], row["cx_count"]) == ("'=1\\x1b", "3")
    assert "\x1b" not in str(found)


def test_names_send_no_control_codes_to_a_terminal():
    assert r"\x1b[2J\udcff" in str(named("\x1b[2J\udcff", "\x1b[2J")).encode().decode()
    assert "\x1b" not in str(named("\x1b[2J", "\x1b[2J"))


def test_the_report_is_self_contained_and_names_stay_text():
    comparison = named(MARKUP, MARKUP)
    page, notebook = Page(comparison.to_html()), Page(comparison._repr_html_())
    for parsed in page, notebook:
        assert MARKUP in parsed.text
        assert not {"script", "link", "a"} & {tag for tag, _ in parsed.tags}
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    assert len(sources) == 4
    for source in sources:
        image = Image.open(
            io.BytesIO(base64.b64decode(source.removeprefix("data:image/png;base64,")))
        )
        assert image.convert("L").getextrema() == (0, 255)


def test_a_report_of_nothing_but_failures_still_says_why():
    page = Page(pl_vdsp.compare([1, 2, 3, 4], Coin((0,))).to_html())
    assert "failed: RuntimeError: no luck" in page.text


@pytest.mark.parametrize("gates", [0, 1])
def test_an_empty_disentangler_is_named_in_the_table_and_the_report(gates):
    greedy = pl_vdsp.get_strategy("greedy", gates=gates, restarts=1)
    found = pl_vdsp.compare(Target.named("ricker2d", 6), greedy, max_cx=20, polish=False)
    for text in str(found), found.to_html().split("<h2>")[-1]:
        assert ("U is empty" in text) == (gates == 0)
