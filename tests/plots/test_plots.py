import io

import numpy as np
import pytest
from matplotlib import pyplot

import markovland as ml
from tests.io.test_writing import odd_landscape
from tests.support import ROOT, build, quietly

LANDSCAPES = {
    "B": lambda: ml.example("B"),
    "one genotype": lambda: build({"0": 1}),
    "odd names": odd_landscape,
    "formulas": lambda: build({("$\\x$",): 1, ("_y",): 2}),
    "large": lambda: ml.models.LK(10, 2).sample(seed=0),
}


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def drawn(plot, *arguments, **options):
    ax = pyplot.figure().add_subplot()
    assert plot(*arguments, ax=ax, **options) is ax
    assert ax.get_xlabel() and ax.get_ylabel()
    ax.figure.savefig(io.BytesIO(), format="raw", dpi=30)
    return ax


@pytest.mark.slow
@pytest.mark.parametrize("name", LANDSCAPES)
def test_every_plot_of_a_landscape_draws_with_labelled_axes(name):
    landscape = LANDSCAPES[name]()
    with quietly():
        curve = ml.size_curve(landscape)
        drawn(ml.plots.flux_graph, landscape, ml.Moran(10))
    labels = {text.get_text().strip() for text in drawn(ml.plots.fitness_graph, landscape).texts}
    top = " ".join(ml.peaks(landscape)["basin"].idxmax().split("\n"))
    assert top.replace("$", r"\$").strip() in labels and len(labels) <= 64
    assert len(labels) == len(landscape) or name in ("large", "odd names")
    drawn(ml.plots.fitness_by_distance, landscape)
    drawn(ml.plots.peak_probabilities, curve)
    drawn(ml.plots.start_heights, curve)
    for quantity in ("height", "height_sd", "length", "time", "time_per_individual"):
        drawn(ml.plots.curve, curve, quantity)


def test_the_curve_and_its_reference_lines_show_the_librarys_numbers():
    landscape = ml.example("B")
    curve = ml.size_curve(landscape)
    lines = {line.get_label(): line for line in ml.plots.curve(curve).lines}
    sizes, heights = lines["Moran walk (best at N = 16)"].get_data()
    assert np.array_equal(heights, curve.table.set_index("N")["height"][sizes])
    assert (
        lines["greedy adaptive walk"].get_ydata()[0]
        == ml.first_peak(landscape, ml.GreedyWalk()).height
    )


def test_the_fitness_graph_has_an_arrow_per_edge_and_marks_the_greedy_ones():
    arrows = ml.plots.fitness_graph(ml.example("B")).patches
    assert (len(arrows), sum(arrow.get_linewidth() > 1 for arrow in arrows)) == (12, 6)


@pytest.mark.parametrize(
    "model", [ml.models.LK(3, 1), ml.models.LK(3, 0), ml.models.HouseOfCards(5)], ids=repr
)
def test_plots_of_ensembles(model):
    ensemble = ml.run_ensemble(model, count=200, seed=0, references=[ml.GreedyWalk()])
    bars = drawn(ml.plots.shape_shares, ensemble).patches
    assert sum(bar.get_height() for bar in bars) == pytest.approx(
        100 * (ensemble.table["peaks"] > 1).any()
    )
    drawn(ml.plots.ensemble_curve, ensemble, "time")
    drawn(ml.plots.accessibility, ensemble, "basin")
    drawn(ml.plots.peak_density, ensemble)


def test_results_display_in_a_notebook_with_names_as_text():
    landscape, walk = build({("<b>",): 2, ("x",): 1}), ml.Moran(5)
    with quietly():
        analysis = ml.analyze(landscape, resamples=3, noise=0, seed=0)
        results = [
            *(
                landscape,
                analysis,
                analysis.accessibility,
                analysis.curves["moran"],
                analysis.uncertainty["moran"],
            ),
            *(
                ml.first_peak(landscape, walk),
                ml.Chain(landscape, walk),
                ml.Chain(landscape, walk).absorbing(),
            ),
            *(
                ml.ruggedness(landscape),
                ml.simulate(landscape, walk, walks=5),
                ml.run_ensemble(ml.models.LK(3, 1), count=9),
            ),
        ]
    for result in results:
        assert type(result).__name__ in repr(result) and len(repr(result)) < 400
        assert ("<img" if isinstance(result, ml.Analysis) else "<table") in result._repr_html_()
        assert "<b>" not in result._repr_html_()
    assert any("&lt;b&gt;" in result._repr_html_() for result in results)


@pytest.mark.parametrize("partners", [0, 1, 4])
def test_the_map_has_every_genotype_and_names_the_main_peaks(partners):
    landscape = ml.models.LK(8, partners).sample(seed=0)
    ax, peaks = ml.plots.landscape_map(landscape), ml.peaks(landscape)
    dots, rings = (collection.get_offsets() for collection in ax.collections)
    names = [text.get_text().split("\n")[0] for text in ax.texts]
    assert len(dots) == 256 and len(set(map(tuple, rings))) == len(names) == min(len(peaks), 6)
    assert peaks.index[0] in names and set(names) <= set(peaks.index)
    assert ax.get_legend_handles_labels()[1] == ["wild type: 00000000"]


def test_the_peak_chain_puts_peaks_at_their_height_and_an_arrow_into_each():
    graph = ml.Chain(ml.models.LK(7, 5).sample(seed=0), ml.Moran(60)).peak_chain()
    ax, fitness = ml.plots.peak_chain(graph, count=5), dict(graph.nodes(data="fitness"))
    names = [label.get_text().split()[0] for label in ax.get_xticklabels()]
    places = ax.collections[0].get_offsets().tolist()
    assert [height for _, height in places] == [fitness[name] for name in names]
    assert {tuple(arrow._posA_posB[1]) for arrow in ax.patches} == set(map(tuple, places))
    assert max(fitness, key=fitness.get) in names
    assert (
        f"{len(graph) - 5} other peaks and {len(graph.edges) - len(ax.patches)}" in ax.get_title()
    )
    with pytest.raises(ml.MarkovlandError, match="peak_chain"):
        ml.plots.peak_chain(ml.example("B"))


def test_an_analysis_can_be_plotted():
    labels = ml.plots.curve(ml.analyze(ml.example("B"))).get_legend_handles_labels()[1]
    assert labels[:2] == ["Moran walk (best at N = 16)", "Wright-Fisher walk (best at N = 8)"]


def test_a_cut_down_graph_shows_the_highest_peak_however_rarely_it_is_reached():
    landscape = ml.models.HouseOfCards(8).sample(seed=0)
    ax = ml.plots.flux_graph(landscape, ml.GreedyWalk(), start=landscape.fitness.idxmin())
    assert any(text.get_text().startswith(landscape.fitness.idxmax()) for text in ax.texts)


def test_a_close_up_gives_the_optimum_a_good_part_of_the_axis():
    analysis = ml.analyze(ml.read_landscape(ROOT / "examples/protein.csv"), ml.Moran)
    curve = analysis.curves["moran"]
    for shown in (analysis, curve):
        low, high = ml.plots.curve(shown, close_up=True).get_ylim()
        assert low < curve.height_at_infinity and curve.best_height < high
        assert curve.overshoot > 0.3 * (high - low)
    assert curve.overshoot < 0.05 * np.ptp(ml.plots.curve(analysis).get_ylim())


def test_an_analysis_shows_its_verdict_and_its_curve_in_a_notebook():
    html = ml.analyze(ml.example("B"))._repr_html_()
    assert "The best population size is N = 16" in html and "data:image/png;base64,iVBOR" in html
