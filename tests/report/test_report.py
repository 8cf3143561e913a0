"""The report, in a real browser."""

import hashlib
import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib import colors, pyplot

import markovland as ml
from tests.io.test_reading_tables import table
from tests.report.pages import assert_fits_the_screen, cells, downloaded, traces
from tests.support import DATA, FAMILIES, ROOT, B, needs_data, quietly, read


def assert_page_shows(page, landscape, walk, start=None):
    outcome = ml.first_peak(landscape, walk, start=start)
    rows = cells(page, "chances")
    assert len(rows) == min(len(outcome.peak_probabilities), 10)
    for name, _, chance in rows:
        expected = 100 * outcome.peak_probabilities[name]
        assert float(chance.rstrip(" %")) == pytest.approx(expected, abs=0.00501)
    assert float(page.inner_text("#height-shown")[5:]) == pytest.approx(outcome.height, 1e-6)
    flux = ml.edge_flux(landscape, walk, start=start).set_index(["source", "target"])["flux"]
    names, drawn = page.evaluate("graph.names"), traces(page, "graph")
    steps = next(trace["meta"] for trace in drawn if "meta" in trace)
    for step in steps:
        assert step["flux"] == pytest.approx(flux[names[step["from"]], names[step["to"]]], 1e-7)
    if page.evaluate("graph.whole"):
        assert steps[0]["flux"] == pytest.approx(flux.max())
    widest = max((t for t in drawn if "opacity" in t), key=lambda t: t["line"]["width"])
    assert steps[0]["x"] in widest["x"]


def test_the_slider_shows_the_librarys_numbers(open_report, tmp_path):
    (path := tmp_path / "b.csv").write_text(table())
    landscape = ml.read_landscape(path)
    page = open_report(ml.analyze(landscape, resamples=20, noise=0.01, seed=0))
    assert "The best population size is N = 16" in page.inner_text("#answer")
    assert page.inner_text("#size-shown") == "N = 16"
    assert hashlib.sha256(path.read_bytes()).hexdigest() in page.inner_text("body")
    assert page.evaluate("graph.names") == list(B)
    assert "band_low" in downloaded(page, page.locator("[download='curve_moran.csv']")).read_text()
    for position, family in enumerate(FAMILIES.values()):
        page.select_option("#walk", index=position)
        for key, size in (("Home", 1), ("ArrowRight", 2), ("End", math.inf), ("ArrowLeft", 10_000)):
            page.press("#size", key)
            assert_page_shows(page, landscape, family(size))


def click_dot(page, chart, node):
    number, trace = next((k, t) for k, t in enumerate(traces(page, chart)) if "customdata" in t)
    dots = page.locator(f"#{chart} .scatterlayer .trace").nth(number).locator(".point")
    dot = dots.nth(trace["customdata"].index(node))
    dot.evaluate("dot => dot.scrollIntoView({block: 'center'})")  # clear of the sticky controls
    # Plotly clicks what its tip shows, and works that out only some time after the mouse moves.
    name = trace["hovertext"][trace["customdata"].index(node)].partition("<br>")[0]
    dot.hover(force=True)
    page.locator(f"#{chart} .hovertext", has_text=name).wait_for()
    page.mouse.down()
    page.mouse.up()


def test_a_click_starts_walks_at_any_genotype(open_report):
    landscape = ml.with_mutation(
        ml.models.LK(7, 3).sample(seed=1), {("0", "1"): 1, ("1", "0"): 0.2}
    )
    page, peaks = open_report(ml.analyze(landscape, ml.Moran)), ml.peaks(landscape).index
    starts = [k for k, name in enumerate(landscape) if name not in peaks][::50]
    for node, (key, size) in zip(
        starts, [("Home", 1), ("ArrowRight", 2), ("End", math.inf)], strict=True
    ):
        page.press("#size", key)
        click_dot(page, "graph", node)
        page.wait_for_function("k => startChoice.selectedIndex === k + 1", arg=node)
        assert_page_shows(page, landscape, ml.Moran(size), landscape.genotypes[node])
        star = traces(page, "graph")[-1]
        assert (star["name"], star["x"]) == ("start", [landscape.genotypes[node].count("1")])
    click_dot(page, "map", top := int(landscape.fitness.argmax()))
    page.wait_for_function("k => startChoice.selectedIndex === k + 1", arg=top)
    assert cells(page, "chances")[0][::2] == [landscape.fitness.idxmax(), "100.00 %"]


def test_a_large_landscape_shows_its_start_its_top_and_its_main_routes(open_report):
    landscape = ml.models.LK(12, 6).sample(seed=0)
    start = landscape.fitness.idxmin()
    page = open_report(ml.analyze(landscape, ml.Moran, start=start), width=390)
    page.press("#size", "End")
    names = page.evaluate("graph.names")
    assert 10 < len(names) <= 64 and page.evaluate("graph.starts") == [names.index(start)]
    assert {start, landscape.fitness.idxmax()} <= {
        text[:12] for text in page.locator("#graph .annotation").all_text_contents()
    }
    assert_page_shows(page, landscape, ml.Moran(math.inf), start)
    assert_fits_the_screen(page)


def test_names_stay_text(open_report):
    names = ["</script><b>x", "<img src=y>", "{{ 7*7 }}", "\"'&amp;", "$\\z$", "<!--<script>"]
    names += ["<a href=x>k</a>", "=1+%{x}"]
    graph = nx.cycle_graph(names)
    nx.set_node_attributes(
        graph, {name: 1 + k % 2 + k / 10 for k, name in enumerate(names)}, "fitness"
    )
    page = open_report(ml.analyze(graph))
    assert [page.locator(tag).count() for tag in ("b", "img", "script", "svg a")] == [0, 0, 3, 0]
    assert all(name in page.text_content("#graph") for name in names)
    for chart in ("accessibility", "map", "peak_probabilities"):
        assert all(name in page.text_content(f"#{chart}") for name in names[1::2])
    assert {row[0] for row in cells(page, "peak-table")} == set(names[1::2])
    for link in ("#peak-table", "#chances"):
        saved = pd.read_csv(downloaded(page, page.locator(f".scroll:has({link}) + .save a")))
        assert set(saved.iloc[:, 0]) == {*names[1:-1:2], "'=1+%{x}"}


def test_tables_sort_and_everything_downloads(open_report):
    analysis = ml.analyze(ml.models.LK(9, 5).sample(seed=0), ml.Moran)
    page = open_report(analysis)
    for table_id, column, heading in (("peak-table", -4, "paths"), ("curve-1", 0, "N")):
        for backwards in (False, True):
            page.locator(f"#{table_id} th").get_by_text(heading, exact=True).click()
            texts = [row[column] for row in cells(page, table_id)]
            values = [float(text.replace(",", "").replace("∞", "inf")) for text in texts]
            assert values == sorted(values, reverse=backwards) and max(values) >= 1000
    saved = pd.read_csv(downloaded(page, page.locator("[download='curve_moran.csv']")))
    np.testing.assert_allclose(saved, analysis.curves["moran"].table, rtol=1e-14)
    assert page.locator("table").count() == page.locator(".scroll + .save a").count()
    assert page.locator(".chart").count() == page.get_by_role("button", name="SVG").count() == 7
    picture = downloaded(page, page.locator("#height + .save").get_by_text("SVG"))
    assert "greedy adaptive walk" in picture.read_text()
    picture = downloaded(page, page.locator("#map + .save").get_by_text("PNG"))
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_the_bars_are_shares_of_paths_basins_and_populations(open_report):
    landscape = ml.example("B")
    bars, peaks = traces(open_report(ml.analyze(landscape)), "accessibility"), ml.peaks(landscape)
    expected = [peaks["paths"] / peaks["paths"].sum(), peaks["basin"] / len(landscape)]
    expected += [
        ml.first_peak(landscape, ml.Moran(n)).peak_probabilities for n in (1, 16, math.inf)
    ]
    for bar, shares in zip(bars, expected, strict=True):
        assert bar["x"] == pytest.approx(shares[peaks.index].tolist(), 1e-5)
        assert float(bar["name"].split()[-1]) == pytest.approx(shares @ peaks["fitness"], 1e-4)


def test_colours_are_those_of_the_plots(open_report):
    analysis = ml.analyze(ml.models.LK(5, 3).sample(seed=0))
    page, curve = open_report(analysis), analysis.curves["moran"]
    for chart, ax in (
        ("height", ml.plots.curve(analysis)),
        ("peak_probabilities", ml.plots.peak_probabilities(curve)),
        ("graph", ml.plots.flux_graph(analysis.landscape, ml.Moran(2))),
    ):
        handles = dict(zip(*reversed(ax.get_legend_handles_labels()), strict=True))
        drawn = {
            t["name"]: t.get("line", t.get("marker"))["color"]
            for t in traces(page, chart)
            if "name" in t
        }
        assert drawn.keys() == handles.keys()
        assert all(colors.same_color(drawn[name], own.get_color()) for name, own in handles.items())
        assert len(set(drawn.values())) == len(drawn)
    pyplot.close("all")


def test_a_single_peak_on_a_log_scale_has_routes_and_no_flat_plots(open_report):
    text = "gyrA,parC,marR,fitness\n" + "".join(
        f"{k & 1},{k >> 1 & 1},{k >> 2},{0.5 * k}\n" for k in range(8)
    )
    page = open_report(ml.analyze(read(text, scale="log10")))
    charts = page.locator(".chart").evaluate_all("all => all.map(chart => chart.id)")
    assert charts == ["fitness_by_distance", "length", "graph"]
    assert page.evaluate("byId('fitness_by_distance').layout.yaxis.type") == "log"
    dots = next(trace for trace in traces(page, "graph") if "customdata" in trace)
    assert dots["marker"]["color"] == pytest.approx(0.5 * np.arange(8))
    assert cells(page, "routes")[0][::3] == ["marR → parC → gyrA", "gyrA+parC+marR"]
    assert [row[0] for row in cells(page, "ruggedness")] == ["fitness", "log fitness"]


@needs_data
@pytest.mark.parametrize(
    ("name", "reading", "options"),
    [
        ("franke2011.csv", {}, {"resamples": 5, "noise": 0.02, "seed": 0}),
        ("dms_PABP_Melamed2013_head.csv", {}, {}),
        ("Johnston2024_TrpB3A.csv", {"negative": "nonviable"}, {}),
    ],
)
def test_real_files_at_both_widths(open_page, tmp_path, name, reading, options):
    with quietly():
        landscape = ml.read_landscape(DATA / "landscapes" / name, **reading)
        analysis = ml.analyze(landscape, ml.Moran, **options)
    path = ml.write_report(analysis, tmp_path / "report.html")
    for width in (1100, 390):
        page = open_page(path, width)
        assert_fits_the_screen(page)
        top = "WT" if "franke" in name else landscape.fitness.idxmax()
        assert top in page.text_content("#graph")
    box = page.locator("#caveats").bounding_box()
    assert box["y"] + box["height"] <= 664
    assert page.locator("#caveats details").count() == len(analysis.caveats) > 2


def test_codons_and_demes_get_a_report(open_report):
    landscape = ml.with_codons(ml.read_landscape(ROOT / "examples/protein.csv"))
    page = open_report(ml.analyze(landscape, ml.Moran))
    assert "silent" not in str(routes := cells(page, "routes")) and "→" in routes[0][0]
    page = open_report(
        ml.analyze(ml.example("B"), lambda D: ml.Clique(D, capacity=20, death_rate=0.01))
    )
    assert page.inner_text("#size-shown").startswith("D = ")
    assert "capacity 20, death_rate 0.01" in page.inner_text("body")
