"use strict";
// Users' text reaches the page through textContent, and reaches Plotly through `literal`.
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const literal = (text) => text.replace(/[&<>$%]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const isNarrow = () => document.body.clientWidth < 600;
const FONT = "system-ui, sans-serif";
const ruler = document.createElement("canvas").getContext("2d");

function textWidth(text, style) {
  ruler.font = `${style} ${FONT}`;
  return ruler.measureText(text).width;
}

function add(parent, tag, text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }));
}

/** Estimate the pixels that a legend takes below a chart. Its entries form equal columns. */
function legendHeight({ data: traces, layout }, width) {
  const named = traces.filter((trace) => trace.name && trace.showlegend !== false);
  if (layout.showlegend === false || !named.length) return 0;
  const widths = named.map((trace) => 50 + textWidth(trace.name, "13px"));
  const fitsOneLine = widths.reduce((a, b) => a + b) < width;
  const columns = fitsOneLine ? named.length : Math.max(1, Math.floor(width / Math.max(...widths)));
  return 14 + 21 * Math.ceil(named.length / columns);
}

/** Draw a chart to fit its element, or update it. */
function draw(element, chart) {
  const width = element.clientWidth;
  const below = legendHeight(chart, width - 10);
  const hasAxis = chart.layout.xaxis.visible !== false;
  const layout = {
    font: { family: FONT, size: 13, color: "#1a1a1a" },
    margin: { l: 8, r: 14, t: chart.layout.coloraxis ? 54 : 10, b: below + (hasAxis ? 52 : 0) },
    legend: { orientation: "h", xref: "container", x: 0, yref: "container", y: 0, yanchor: "bottom", maxheight: 1 },
    showlegend: true,
    hovermode: "closest",
    dragmode: isNarrow() ? false : "zoom", // a finger must be able to scroll the page
    ...structuredClone(chart.layout),
    width,
    height: chart.layout.height + below,
  };
  return Plotly.react(element, chart.data, layout, { displayModeBar: false, showTips: false, doubleClick: "reset" });
}

/** Call `redraw` whenever an element's width changes. */
function followWidth(element, redraw) {
  let width = element.clientWidth;
  new ResizeObserver(() => {
    if (element.clientWidth !== width) requestAnimationFrame(redraw);
    width = element.clientWidth;
  }).observe(element);
}

function offerPictures(element) {
  const line = Object.assign(document.createElement("p"), { className: "save", textContent: "Download" });
  for (const [format, scale] of [["svg", 1], ["png", 3]]) {
    const options = { format, scale, filename: element.id };
    add(line, "button", format.toUpperCase()).addEventListener("click", () => Plotly.downloadImage(element, options));
  }
  element.after(line);
}

/** Return the number that a cell begins with, or NaN. */
function numberIn(text) {
  if (text === "∞") return Infinity;
  return /^[-+]?\d[\d,.]*(e[-+]\d+)?( ?%| to .*)?$/.test(text) ? parseFloat(text.replaceAll(",", "")) : NaN;
}

/** Order a table's rows by the column that is marked. Cells without a value come last. */
function sortRows(table) {
  const heading = table.querySelector("th[aria-sort]");
  if (!heading) return;
  const sign = heading.getAttribute("aria-sort") === "ascending" ? 1 : -1;
  const text = (row) => row.cells[heading.cellIndex].textContent;
  const rows = [...table.tBodies[0].rows];
  const [written, numeric] = [rows.filter(text), rows.filter((row) => !Number.isNaN(numberIn(text(row))))];
  const isNumeric = heading.cellIndex ? numeric.length > 0 : numeric.length === rows.length; // names come first
  const filled = isNumeric ? numeric : written;
  const isBlank = (row) => !filled.includes(row);
  const compare = isNumeric ? (a, b) => numberIn(a) - numberIn(b) || 0 : new Intl.Collator("en", { numeric: true }).compare;
  table.tBodies[0].append(...filled.sort((a, b) => sign * compare(text(a), text(b))), ...rows.filter(isBlank));
}

function makeSortable(table) {
  for (const heading of table.querySelectorAll("th")) {
    const title = heading.textContent;
    if (!title) continue;
    heading.textContent = "";
    add(heading, "button", title);
    heading.addEventListener("click", () => {
      const order = heading.getAttribute("aria-sort") === "ascending" ? "descending" : "ascending";
      table.querySelector("th[aria-sort]")?.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", order);
      sortRows(table);
    });
  }
}

/** On a phone, shorten the caveats until all are on the first screen. A tap opens one. */
function fitCaveats(box) {
  const each = [...box.querySelectorAll("details")];
  for (let lines = 4; lines && isNarrow() && box.offsetTop + box.offsetHeight > innerHeight; lines--) {
    box.style.setProperty("--lines", lines);
    for (const caveat of each) caveat.open = false;
  }
  addEventListener("beforeprint", () => each.forEach((caveat) => (caveat.open = true)));
}

async function drawCharts() {
  for (const [id, chart] of Object.entries(data.charts)) {
    await draw(byId(id), chart);
    followWidth(byId(id), () => draw(byId(id), chart));
    await new Promise((resume) => setTimeout(resume)); // the page stays usable meanwhile
  }
  document.body.dataset.drawn = "all";
}

if (byId("caveats")) fitCaveats(byId("caveats"));
document.querySelectorAll("table.sorts").forEach(makeSortable);
document.querySelectorAll(".chart").forEach(offerPictures);
const chartsDrawn = drawCharts();
