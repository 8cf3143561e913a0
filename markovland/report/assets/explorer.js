// The landscape's graph, for the walk, the size and the start that the controls show.
const graph = data.explorer;
const [slider, walkChoice, startChoice] = ["size", "walk", "start"].map(byId);
const nodes = graph.names.map((_, node) => node);
const [MOST_ARROWS, WIDTHS, FAINTEST] = [150, 12, 0.003];

const isPeak = (node) => graph.peakOf[node] !== null;
const brief = (value, digits = 4) => {
  const rounded = Number(Number(value).toPrecision(digits));
  return rounded < 10 ** digits ? String(rounded) : rounded.toExponential();
};
const percent = (share) => `${(100 * share).toFixed(2)} %`;
const sum = (values) => values.reduce((total, value) => total + value, 0);
const span = (values) => Math.max(...values) - Math.min(...values);
const placesOf = (some) => ({ x: some.map((node) => graph.x[node]), y: some.map((node) => graph.y[node]) });

const rowCount = span(graph.y) + 1;
const rowHeight = Math.max(12, Math.min(680 / rowCount, 44), Math.min(300 / rowCount, 130));
const dotSize = Math.min(16, rowHeight - 3);

/** Return the controls' choice in words. */
function choice() {
  const size = `${graph.sizeName} = ${graph.sizes[slider.value]}`;
  return { walk: walkChoice.value, size, start: startChoice?.selectedIndex ? startChoice.value : graph.start };
}

/** Return the numbers for the controls' choice; those from a chosen start are solved for here. */
function chosenState() {
  const state = graph.walks[walkChoice.selectedIndex].states[slider.value];
  const start = (startChoice?.selectedIndex ?? 0) - 1;
  if (start < 0) return { ...state, starts: graph.starts, startTitle: graph.look.stars.name };
  const visits = expectedVisits(nodes.length, graph.edges, state.jumps, start);
  const peaks = graph.peaks.map((_, peak) => sum(visits.filter((_, node) => graph.peakOf[node] === peak)));
  const height = sum(peaks.map((chance, k) => chance * graph.peaks[k].fitness)) / sum(peaks);
  return { jumps: state.jumps, visits, peaks, height, starts: [start], startTitle: "start" };
}

/** Return the busiest steps, each with a point beside its middle, so that the two ways part. */
function busiestSteps(state, columnWidth) {
  const steps = graph.edges.map(([from, to], k) => {
    const [dx, dy] = [(graph.x[to] - graph.x[from]) * columnWidth, (graph.y[to] - graph.y[from]) * rowHeight];
    const bend = dx ? 5 / Math.hypot(dx, dy) : Math.min(0.2, (0.3 * columnWidth) / Math.abs(dy));
    const x = graph.x[from] + (0.58 * dx - bend * dy) / columnWidth;
    const y = graph.y[from] + (0.58 * dy + bend * dx) / rowHeight;
    return { from, to, x, y, flux: state.visits[from] * state.jumps[k] };
  });
  steps.sort((a, b) => b.flux - a.flux);
  return steps.filter((step) => step.flux > (graph.whole ? FAINTEST * steps[0].flux : 0));
}

/** Return a trace per direction and width, since a trace's line has one of each. */
function arrowTraces(steps) {
  const traces = new Map();
  for (const { from, to, x, y, flux } of steps.toReversed()) {
    const way = graph.fitness[to] >= graph.fitness[from] ? "uphill" : "downhill";
    const share = Math.ceil((WIDTHS * flux) / steps[0].flux) / WIDTHS;
    const width = (isNarrow() ? 4.5 : 6.5) * share + 0.4;
    const trace = traces.get(way + share) ?? {
      x: [], y: [], mode: "lines+markers", hoverinfo: "skip", showlegend: false, legendgroup: way,
      opacity: 0.3 + 0.6 * Math.sqrt(share), line: { color: graph.look[way], width, shape: "spline" },
      marker: { symbol: "arrow", angleref: "previous", size: [], opacity: 1, line: { width: 0 } },
    };
    trace.x.push(graph.x[from], x, graph.x[to], null);
    trace.y.push(graph.y[from], y, graph.y[to], null);
    trace.marker.size.push(0, 7 + 2.6 * width, 0, 0);
    traces.set(way + share, trace);
  }
  const keys = Object.entries({ uphill: "uphill or level", downhill: "downhill" }).map(([way, name]) => (
    { x: [null], y: [null], mode: "lines", name, legendgroup: way, line: { color: graph.look[way], width: 3 } }
  ));
  const tips = steps.map(({ from, to, flux }) =>
    `${literal(graph.names[from])} →<br>${literal(graph.names[to])}<br>${brief(flux, 3)} times per population`);
  const pointers = {
    x: steps.map((step) => step.x), y: steps.map((step) => step.y), hovertext: tips, hoverinfo: "text",
    meta: steps, mode: "markers", marker: { size: 1, opacity: 0 }, showlegend: false,
  };
  return [...traces.values(), ...keys, pointers];
}

/** Name the global peak, the start and the likeliest peaks first, then all others that have room. */
function labels(state, width, xRange) {
  const isMain = (node) => isPeak(node) || state.starts.includes(node);
  const priority = (node) => (node === graph.top ? 4 : state.starts[0] === node ? 3 : isPeak(node) ? 1 + state.visits[node] : 0);
  const scale = width / (xRange[1] - xRange[0]);
  const longest = Math.max(...graph.shortNames.map((name) => textWidth(name, "12px")));
  const allFit = rowHeight >= 30 && longest + 4 < scale;
  const placed = [];
  const named = nodes.filter((node) => allFit || isMain(node)).sort((a, b) => priority(b) - priority(a));
  for (const node of allFit ? named : named.slice(0, isNarrow() ? 7 : 14)) {
    const lines = [graph.shortNames[node]];
    if (isPeak(node)) lines.push(`${node === graph.top ? "top, " : ""}${(100 * state.peaks[graph.peakOf[node]]).toFixed(1)} %`);
    const half = Math.max(...lines.map((line) => textWidth(line, isMain(node) ? "bold 12px" : "12px"))) / 2 + 1;
    const x = (graph.x[node] - xRange[0]) * scale;
    const box = { x: Math.min(Math.max(x, half), width - half), half, y: graph.y[node] * rowHeight, height: 15 * lines.length };
    const overlaps = (other) => Math.abs(other.x - box.x) < other.half + half && box.y - box.height < other.y && other.y - other.height < box.y;
    const isAbove = placed.some(overlaps);
    if (isAbove) box.y += box.height + dotSize + 8;
    if (placed.some(overlaps) || (isAbove && priority(node) < 3)) continue;
    const text = lines.map(literal).join("<br>");
    placed.push({ ...box, note: {
      x: graph.x[node], y: graph.y[node], xshift: box.x - x, yanchor: isAbove ? "bottom" : "top",
      yshift: (isAbove ? 1 : -1) * (dotSize / 2 + 3 * isPeak(node)), text: isMain(node) ? `<b>${text}</b>` : text,
      showarrow: false, font: { size: 12 }, borderpad: 0, bgcolor: "rgba(255,255,255,0.8)",
    } });
  }
  return placed.map((label) => label.note);
}

function drawGraph(state) {
  const width = byId("graph").clientWidth - 22;
  const columns = [...new Set(graph.x)];
  const xRange = [Math.min(...columns) - 0.45, Math.max(...columns) + 0.45];
  const yRange = [Math.min(...graph.y) - 48 / rowHeight, Math.max(...graph.y) + 60 / rowHeight];
  const busy = busiestSteps(state, width / span(xRange));
  const steps = busy.slice(0, MOST_ARROWS);
  const { rings, stars, colours, coloraxis, xaxis } = graph.look;
  const dots = {
    ...placesOf(nodes), customdata: nodes, mode: "markers", hoverinfo: "text", showlegend: false,
    hovertext: nodes.map((node) =>
      `${literal(graph.names[node])}<br>fitness ${brief(graph.fitness[node], 5)}<br>${brief(state.visits[node], 3)} visits`),
    marker: { size: dotSize, color: colours, coloraxis: "coloraxis", line: { color: "#555", width: 0.5 } },
  };
  const marks = [
    { ...rings, ...placesOf(nodes.filter(isPeak)), marker: { ...rings.marker, size: dotSize + 7 } },
    { ...stars, ...placesOf(state.starts), name: state.startTitle },
  ];
  const { walk, size, start } = choice();
  const from = start.length > 30 ? `${start.slice(0, 29)}…` : start;
  const subtitle = { text: literal(`${walk}, ${size}`) + `<br>from ${literal(from)}`, font: { size: 12 }, showarrow: false };
  Object.assign(subtitle, { xref: "paper", x: 0.5, yref: "paper", y: 1, yanchor: "top" });
  const layout = {
    height: span(yRange) * rowHeight + 106, coloraxis, annotations: [subtitle, ...labels(state, width, xRange)],
    xaxis: { ...xaxis, range: xRange, tickvals: columns, ticktext: columns.map(Math.abs) },
    yaxis: { visible: false, range: yRange },
  };
  const cut = busy.length > steps.length ? ` Only the ${steps.length} busiest are drawn.` : "";
  byId("scale").textContent = steps.length
    ? `The widest is taken ${brief(steps[0].flux, 3)} times per population, on average.${cut}`
    : "Here no step is taken.";
  return draw(byId("graph"), { data: [...arrowTraces(steps), dots, ...marks], layout });
}

/** As in saved tables, an apostrophe keeps a spreadsheet from running text as a formula. */
function csvLine(cells) {
  const guard = (text) => (graph.formulaStarts.includes(text[0]) || text !== text.trimStart() ? "'" : "");
  const quoted = (text) => `"${guard(text)}${text.replaceAll('"', '""')}"`;
  return `${cells.map((cell) => (typeof cell === "string" ? quoted(cell) : cell)).join(",")}\r\n`;
}

function listPeaks(state) {
  const peaks = graph.peaks.map((peak, k) => ({ ...peak, chance: state.peaks[k] }));
  const likeliest = peaks.slice(1).sort((a, b) => b.chance - a.chance).slice(0, graph.peaksListed - 1);
  const body = byId("chances").tBodies[0];
  body.replaceChildren();
  for (const { name, fitness, chance } of peaks.filter((peak, k) => !k || likeliest.includes(peak))) {
    const row = add(body, "tr");
    Object.assign(add(row, "td", name), { className: "prose" });
    add(row, "td", brief(fitness, 5));
    add(row, "td", percent(chance)).style.setProperty("--share", `${100 * chance}%`);
  }
  sortRows(byId("chances"));
  const others = graph.peakCount - body.rows.length;
  const footer = byId("chances").tFoot;
  footer.replaceChildren();
  if (others) {
    const rest = Math.max(0, 1 - sum([peaks[0], ...likeliest].map((peak) => peak.chance)));
    const row = add(footer, "tr");
    for (const text of [`${others.toLocaleString("en")} more`, "", percent(rest)]) add(row, "td", text);
  }
  const rows = peaks.map(({ name, fitness, chance }) => [name, fitness, chance, ...Object.values(choice())]);
  const text = [["peak", "fitness", "probability", ...Object.keys(choice())], ...rows].map(csvLine).join("");
  byId("save-chances").href = `data:text/csv;charset=utf-8,%EF%BB%BF${encodeURIComponent(text)}`;
}

function show() {
  const state = chosenState();
  const { size } = choice();
  byId("size-shown").textContent = size;
  slider.setAttribute("aria-valuetext", size);
  byId("height-shown").textContent = `h̄ = ${brief(state.height, 7)}`;
  listPeaks(state);
  return drawGraph(state);
}

function startAtClick({ points }) {
  if (points[0].customdata === undefined) return;
  startChoice.selectedIndex = points[0].customdata + 1;
  show();
}

for (const walk of graph.walks) add(walkChoice, "option", walk.title);
for (const name of startChoice ? [graph.start, ...graph.names] : []) add(startChoice, "option", name);
slider.max = graph.sizes.length - 1;
slider.value = graph.opensAt;
slider.addEventListener("input", show);
for (const choice of [walkChoice, startChoice]) choice?.addEventListener("change", show);
followWidth(byId("graph"), show);
show();
if (graph.whole) {
  byId("graph").on("plotly_click", startAtClick);
  chartsDrawn.then(() => byId("map")?.on("plotly_click", (event) => {
    startAtClick(event);
    byId("explorer").scrollIntoView({ behavior: "smooth" });
  }));
}
