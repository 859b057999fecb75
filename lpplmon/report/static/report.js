"use strict";

const DAY = 86_400_000;
const SPANS = { "1D": 1, "1W": 7, "1M": 30, "1Y": 365, "5Y": 1826, "20Y": 7305 };
const TOUCH = matchMedia("(pointer: coarse)").matches;

// Dates have no zone, so they are read and written as UTC wherever the reader is.
const toTime = (text) => Date.parse(text.length > 10 ? `${text.replace(" ", "T")}Z` : text);
const toText = (time) => new Date(time).toISOString().slice(0, -1);

async function draw(figure) {
  if (!window.Plotly) { // a single file holds it as text, until it is needed
    const { textContent } = document.getElementById("plotly");
    document.head.append(Object.assign(document.createElement("script"), { textContent }));
  }
  const plot = figure.querySelector(".plot");
  const { data, layout } = JSON.parse(figure.querySelector("script").textContent);
  const zooms = "zoom" in figure.dataset;
  if (TOUCH) layout.dragmode = false; // a finger must scroll the page
  // On a phone plotly gives each entry of a legend a line, though two short ones would fit.
  const short = [...data, ...layout.shapes ?? []].every(({ name = "" }) => name.length < 18);
  if (short && plot.clientWidth < 420) {
    layout.legend = { font: { size: 11 }, entrywidth: 0.5, entrywidthmode: "fraction" };
  }
  for (const axis of ["yaxis", "yaxis2"]) {
    if (zooms && layout[axis]) layout[axis].fixedrange = true;
  }
  await Plotly.newPlot(plot, data, layout, {
    responsive: true,
    displayModeBar: false,
    showSendToCloud: false,
    showTips: false,
    doubleClick: zooms ? false : "reset",
  });
  if (zooms) addZoom(figure, plot);
  figure.classList.add("drawn");
}

function addZoom(figure, plot) {
  const [first, last] = plot.layout.meta.span.map(toTime);
  const end = last - (last - first) / 82; // the span is padded by an 80th on each side
  const bar = Object.assign(document.createElement("div"), { className: "zoom" });
  bar.append(Object.assign(document.createElement("span"), { textContent: "Drag to zoom" }));
  const [before, latest] = plot.data[0].x.slice(-2).map(toTime);
  const least = plot.layout.xaxis.hoverformat.includes("%H") ? 1 : latest - before > 20 * DAY ? 365 : 30;
  const spans = Object.entries(SPANS).filter(([, days]) => days >= least && 1.3 * days * DAY < last - first);
  const ranges = spans.slice(-3).map(([name, days]) => [name, end - days * DAY, end + days * DAY / 60]);
  const show = (from, to) => Plotly.relayout(plot, { "xaxis.range": [toText(from), toText(to)] });
  for (const [name, from, to] of [...ranges, ["All", first, last]]) {
    const button = Object.assign(document.createElement("button"), { textContent: name });
    button.addEventListener("click", () => show(from, to));
    const mark = () => {
      const [left, right] = plot.layout.xaxis.range.map(toTime);
      button.ariaPressed = Math.abs(left - from) + Math.abs(right - to) < (to - from) / 1000;
    };
    mark();
    plot.on("plotly_relayout", mark);
    bar.append(button);
  }
  figure.prepend(bar);
  plot.on("plotly_doubleclick", () => show(first, last));
  plot.on("plotly_relayout", (change) => {
    if (Object.keys(change).some((key) => key.startsWith("xaxis."))) rescale(plot);
  });
}

// Plotly keeps the y axes as they were, which flattens a year among a century of prices.
function rescale(plot) {
  const [from, to] = plot.layout.xaxis.range.map(toTime);
  const change = {};
  for (const [id, name] of [["y", "yaxis"], ["y2", "yaxis2"]]) {
    const type = plot.layout[name]?.type;
    const place = { log: Math.log10, date: toTime }[type] ?? Number;
    let low = Infinity, high = -Infinity;
    const take = (y) => { low = Math.min(low, y); high = Math.max(high, y); };
    for (const trace of plot.data.filter((each) => (each.yaxis ?? "y") === id)) {
      trace.y.forEach((y, i) => {
        const time = y === null ? NaN : toTime(trace.x[i]);
        if (from <= time && time <= to) take(place(y));
      });
    }
    if (low > high) continue;
    for (const shape of plot.layout.shapes ?? []) {
      if (shape.type === "line" && shape.yref === id) take(place(shape.y0));
    }
    const room = (high - low) / 16 || (type === "date" ? DAY : 0.05);
    if (type === "log") { // as log_axis in style.py
      const apart = high - low < 3 ? 0.31 : 0.72;
      change[`${name}.nticks`] = high - low < 0.9 ? 7 : Math.max(3, Math.min(8, Math.floor((high - low) / apart)));
    }
    change[`${name}.range`] = [low - room, high + room].map(type === "date" ? toText : Number);
  }
  Plotly.relayout(plot, change);
}

function sortBy(heading) {
  const was = heading.getAttribute("aria-sort");
  const order = { ascending: "descending", descending: "ascending" }[was] ?? heading.dataset.first;
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", order);
  const sign = order === "ascending" ? 1 : -1;
  const body = heading.closest("table").tBodies[0];
  const compare = (one, other) => {
    const [a, b] = [one, other].map((row) => row.cells[heading.cellIndex]);
    if (heading.cellIndex === 0) {
      return sign * a.textContent.localeCompare(b.textContent, undefined, { numeric: true });
    }
    const [x, y] = [a, b].map((cell) => parseFloat(cell?.dataset.value));
    return isNaN(x) || isNaN(y) ? isNaN(x) - isNaN(y) : sign * (x - y); // blanks go last
  };
  body.append(...[...body.rows].sort(compare));
}

function filter() {
  const [text, kinds, group] = ["find", "show", "group"].map((id) => document.getElementById(id).value);
  const wanted = (row) =>
    row.cells[0].textContent.toLowerCase().includes(text.trim().toLowerCase()) &&
    (!kinds || kinds.split(" ").some((kind) => row.classList.contains(kind))) &&
    (!group || row.dataset.group === group);
  for (const section of document.querySelectorAll(".ranking")) {
    const rows = [...section.querySelector("tbody").rows];
    for (const row of rows) row.hidden = !wanted(row);
    section.hidden = rows.every((row) => row.hidden);
  }
  document.getElementById("nothing").hidden = !!document.querySelector(".ranking:not([hidden])");
}

function listGroup(name) {
  for (const id of ["find", "show"]) document.getElementById(id).value = "";
  document.getElementById("group").value = name;
  filter();
  document.querySelector(".filters").scrollIntoView();
}

// A finger cannot hover, so a tap on the heat map writes out the cell's tooltip.
function readCell({ target, currentTarget }) {
  currentTarget.querySelector("output")?.remove();
  const textContent = target.closest("g")?.querySelector("title").textContent;
  if (textContent) target.closest(".lane").append(Object.assign(document.createElement("output"), { textContent }));
}

// A task for each, so that the first chart shows before the last is drawn.
function drawShown() {
  for (const figure of document.querySelectorAll(".chart:not(.begun)")) {
    if (!figure.offsetParent) continue;
    figure.classList.add("begun");
    setTimeout(draw, 0, figure);
  }
}

// If whatever refreshes these pages has stopped, they must not pass for today's.
function flagOldPage() {
  const written = document.querySelector(".written");
  const days = Math.floor((Date.now() - Date.parse(written.dateTime)) / DAY);
  if (days < 4) return;
  written.append(`, ${days} days ago`);
  written.classList.add("old");
}

flagOldPage();
for (const heading of document.querySelectorAll(".ranking thead th")) {
  heading.addEventListener("click", () => sortBy(heading));
}
for (const button of document.querySelectorAll(".who button")) {
  button.addEventListener("click", () => listGroup(button.textContent));
}
for (const map of document.querySelectorAll(".heat")) map.addEventListener("click", readCell);
document.querySelector(".filters")?.addEventListener("input", filter);
// Going back, a browser refills the filters and says nothing.
if (document.querySelector(".filters")) addEventListener("pageshow", filter);
for (const event of ["DOMContentLoaded", "load", "hashchange"]) addEventListener(event, drawShown);
