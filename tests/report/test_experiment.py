"""The page of an experiment, in a real browser."""

import networkx as nx
import pytest

import markovland as ml

NAMES = ["<img src=x onerror=alert(1)>", "$a$ %{x}", "</script>"]


@pytest.mark.parametrize("width", [1100, 390])
def test_the_page_draws_the_plan_and_names_stay_text(open_page, tmp_path, width):
    graph = nx.path_graph(NAMES)
    nx.set_node_attributes(graph, dict(zip(NAMES, [1.0, 1.2, 1.5], strict=True)), "fitness")
    options = {"mutation_rate": 1e-4, "generations": 200, "start": NAMES[0], "seed": 0}
    plan = ml.plan_experiment(graph, [ml.WrightFisher(100), ml.SerialTransfer(999, 8)], **options)
    page = open_page(ml.write_report(plan, tmp_path / "plan.html"), width)
    assert "ends fittest" in page.inner_text("#answer") and NAMES[0] in page.inner_text("#ends-1")
    assert page.locator("img").count() == 0 and page.locator(".chart .main-svg").count() >= 8
    drawn = page.evaluate("document.getElementById('history').data.at(-1).y")
    assert drawn == pytest.approx(plan.runs[1].history["fitness"].tolist())
    assert page.evaluate("document.documentElement.scrollWidth") <= width
