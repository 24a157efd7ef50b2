"use strict";
// Links the views. A gesture changes the limits or the pins of `designs`, and all are drawn again.
const MOST_SEGMENTS = 8000, MOST_CELLS_LIVE = 10000, USUAL_AXES = 12, MOST_AXES = 100;
const GAP = -0.13; // below its axis, the place of a design without a value
let designs, palette;

// Children that are strings become text, never markup.
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const model = (name) => Bokeh.documents.map((doc) => doc.get_model_by_name(name)).find(Boolean);
const chosen = (id) => designs.columns[byId(id).value];
const plotted = () => designs.columns.filter((column) => column.isPlotted);
// Long names often differ only at their ends.
const clipped = (text, most) => (text.length > most ? `${text.slice(0, most / 2)}…${text.slice(1 - most / 2)}` : text);
const total = (rows) => rows.length.toLocaleString("en");

// Sets a source of Bokeh's from items, with a function for each of its fields.
function fill(name, items, fields) {
  const entries = Object.entries(fields).map(([field, of]) => [field, items.map(of)]);
  model(name).data = Object.fromEntries(entries);
}

function levelColour(column, code) {
  const colours = palette.levels.find((some) => some.length >= column.levels.length);
  return (colours ?? palette.levels.at(-1))[code % palette.levels.at(-1).length];
}

function colouring() {
  const column = chosen("colour");
  return (row) => {
    const place = column?.places[row];
    if (!column || Number.isNaN(place)) return column ? "#8b95a3" : palette.levels[0][0];
    if (column.levels) return levelColour(column, place);
    return palette.ramp[Math.round(column.shareOf(place) * (palette.ramp.length - 1))];
  };
}

const scatter = {
  frame() {
    for (const id of ["x", "y"]) {
      const column = chosen(id);
      const [start, end] = [column.placeAt(-0.06), column.placeAt(1.06)];
      model("scatter")[`${id}_range`].setv({ start, end, reset_start: start, reset_end: end });
      const notes = [column.note, column.isLog && "log scale"].filter(Boolean).join(", ");
      byId(`${id}-title`).replaceChildren(element("b", {}, column.name), notes && ` (${notes})`);
    }
    this.rangesupdate();
  },

  rangesupdate() {
    for (const id of ["x", "y"]) {
      const [column, { start, end }] = [chosen(id), model("scatter")[`${id}_range`]];
      const min_interval = column.isWhole || (column.isLog && end - start > 2) ? 1 : 0;
      model(`${id}Ticker`).setv({ min_interval, desired_num_ticks: column.levels ? 12 : 5 });
    }
  },

  visible: (rows) => {
    const [x, y] = [chosen("x").places, chosen("y").places];
    return rows.filter((row) => !Number.isNaN(x[row] + y[row]));
  },

  places() {
    const [x, y] = [chosen("x").places, chosen("y").places];
    return { x: (row) => x[row], y: (row) => y[row] };
  },

  draw() {
    const [at, rows] = [this.places(), this.visible(designs.kept)];
    const size = designs.rows.length > 3000 ? 3.5 : designs.rows.length > 400 ? 5.5 : 8;
    fill("otherDots", this.visible(designs.others), { ...at, size: () => size });
    fill("dots", rows, { ...at, size: () => size, fill_color: colouring() });
    const [x, y] = [chosen("x"), chosen("y")];
    const end = (column, row, side) => column.placeOf(column.values[row] + side * column.errors[row]);
    const bars = rows.flatMap((row) => [
      x.errors?.[row] > 0 && [end(x, row, -1), at.y(row), end(x, row, 1), at.y(row)],
      y.errors?.[row] > 0 && [at.x(row), end(y, row, -1), at.x(row), end(y, row, 1)],
    ].filter(Boolean));
    fill("errors", bars, { x0: (b) => b[0], y0: (b) => b[1], x1: (b) => b[2], y1: (b) => b[3] });
    const sides = [x, y].map((column) => {
      const { low = -Infinity, high = Infinity } = designs.limits.get(column) ?? {};
      return [Math.max(column.placeOf(low), column.placeAt(-1)), Math.min(column.placeOf(high), column.placeAt(2))];
    });
    const hasBox = [x, y].some((column) => designs.limits.has(column) && !column.levels);
    fill("box", hasBox ? [sides] : [], {
      left: (s) => s[0][0], right: (s) => s[0][1], bottom: (s) => s[1][0], top: (s) => s[1][1],
    });
    const pinned = this.visible([...designs.pinned]);
    fill("pinnedDots", pinned, at);
    const side = (row) => (x.shareOf(at.x(row)) > 0.85 ? -1 : 1);
    fill("pinnedNames", pinned, {
      ...at, text: (row) => designs.name(row),
      x_offset: (row) => 11 * side(row), text_align: (row) => (side(row) > 0 ? "left" : "right"),
    });
    const absent = designs.kept.length - rows.length;
    const why = x.offScale?.length || y.offScale?.length ? "what looks like a penalty, or no value," : "no value";
    byId("scatter-note").textContent = absent ? `Not drawn: ${absent} with ${why} on these axes.` : "";
  },

  nearest(event) {
    const { x_range, y_range, inner_width, inner_height } = model("scatter");
    const across = inner_width / (x_range.end - x_range.start);
    const up = inner_height / (y_range.end - y_range.start);
    const at = this.places();
    let [found, least] = [undefined, 14];
    for (const row of [...designs.kept, ...designs.pinned]) {
      const pixels = Math.hypot((at.x(row) - event.x) * across, (at.y(row) - event.y) * up);
      if (pixels < least) [found, least] = [row, pixels];
    }
    return found;
  },

  selectiongeometry({ geometry: box, final }) {
    if (!final) return;
    for (const [id, from, to] of [["x", box.x0, box.x1], ["y", box.y0, box.y1]]) {
      designs.limits.set(chosen(id), chosen(id).limitBetween(Math.min(from, to), Math.max(from, to), false));
    }
    explorer.update();
  },

  mousemove(event) {
    const row = this.nearest(event);
    if (row !== undefined && row !== explorer.focused) explorer.focus(row);
  },

  tap(event) {
    const row = this.nearest(event);
    if (row !== undefined) explorer.pin(row);
  },
};

const parallel = {
  axes: [],

  frame() {
    const axes = this.axes;
    byId("wide").style.minWidth = `${axes.length * 92}px`;
    byId("axis-names").replaceChildren(...axes.map((column) => listing.heading("div", column)));
    byId("axes-summary").textContent = `Choose the axes (${axes.length} of ${plotted().length})`;
    model("parallel").x_range.setv({ start: -0.5, end: Math.max(axes.length, 1) - 0.5 });
    model("parallel").y_range.setv({ start: axes.some((c) => c.hasGaps) ? GAP - 0.09 : -0.1, end: 1.1 });
    fill("axes", axes, { x0: (_, x) => x, x1: (_, x) => x, y0: () => 0, y1: () => 1 });
    const ticks = axes.flatMap((column, x) => {
      const end = (place, y) => [x, column.upright(y), formatted(column.valueAt(place), Math.max(column.isWhole && column.most < 1e9 ? 9 : 0, column.digits))];
      const every = Math.ceil(column.levels?.length / 10);
      const own = column.levels?.map((level, code) => [x, column.shareOf(code), clipped(level, 14)])
        .filter((_, code) => code % every === 0)
        ?? (column.least < column.most ? [end(column.least, -0.045), end(column.most, 1.045)] : [end(column.most, 0.5)]);
      return column.hasGaps ? [...own, [x, GAP - 0.04, column.gapName]] : own;
    });
    fill("ticks", ticks, { x: (t) => t[0], y: (t) => t[1], text: (t) => t[2] });
  },

  places() {
    const xs = [...this.axes.keys()];
    const height = (column, row) => (Number.isNaN(column.places[row]) ? GAP : column.upright(column.shareOf(column.places[row])));
    return { xs: () => xs, ys: (row) => this.axes.map((column) => height(column, row)) };
  },

  // Evenly spaced rows, and those at the ends of each axis, as many as can be drawn at once.
  sample(rows, most) {
    if (rows.length <= most) return rows;
    const even = Array.from({ length: most }, (_, n) => rows[Math.floor((n * rows.length) / most)]);
    const ends = this.axes.flatMap(({ places }) => [1, -1].map((sign) => rows.reduce((best, row) =>
      (sign * places[row] > sign * places[best] || Number.isNaN(places[best]) ? row : best))));
    return [...new Set([...even, ...ends])];
  },

  draw() {
    const [at, most] = [this.places(), Math.ceil(MOST_SEGMENTS / Math.max(this.axes.length, 6))];
    const rows = this.sample(designs.kept, most);
    const alpha = Math.min(0.9, Math.max(0.15, 5 / Math.sqrt(rows.length)));
    fill("otherLines", this.sample(designs.others, Math.ceil(most / 5)), at);
    fill("lines", rows, { ...at, line_color: colouring(), line_alpha: () => alpha });
    fill("pinnedLines", [...designs.pinned], at);
    this.drawBrushes();
    byId("parallel-note").textContent = rows.length < designs.kept.length
      ? `${total(rows)} of the ${total(designs.kept)} lines are drawn; filters apply to all.` : "";
  },

  drawBrushes() {
    const brushes = this.axes.flatMap((column, x) => {
      const limit = designs.limits.get(column);
      if (!limit) return [];
      const spans = limit.codes ? [...limit.codes].map((code) => [code - 0.4, code + 0.4])
        : [[column.placeOf(limit.low), column.placeOf(limit.high)]];
      const heights = spans.map((span) => span.map((place) => Math.min(1, Math.max(0, column.upright(column.shareOf(place))))));
      if (limit.keepsGaps && column.hasGaps) heights.push([GAP - 0.02, GAP + 0.02]);
      return heights.map(([y0, y1]) => ({ x, y0, y1 }));
    });
    fill("brushes", brushes, { x0: (b) => b.x, x1: (b) => b.x, y0: (b) => b.y0, y1: (b) => b.y1 });
  },

  panstart(event) {
    this.grip = { column: this.axes[Math.round(event.x)], y: event.y };
  },

  pan(event, isLast = false) {
    const { column, y } = this.grip ?? {};
    if (!column) return;
    const [from, to] = [Math.min(y, event.y), Math.max(y, event.y)];
    const keepsGaps = column.hasGaps && from <= GAP + 0.02 && to >= GAP - 0.02;
    const ends = [from, to].map((height) => column.placeAt(column.upright(height)));
    designs.limits.set(column, column.limitBetween(Math.min(...ends), Math.max(...ends), keepsGaps));
    if (isLast || designs.rows.length * designs.columns.length <= MOST_CELLS_LIVE) {
      explorer.update({ keepsLimits: !isLast }); // a bar that grew would move the plot
    } else this.drawBrushes();
  },

  panend(event) {
    this.pan(event, true);
  },

  tap(event) {
    if (designs.limits.delete(this.axes[Math.round(event.x)])) explorer.update();
  },
};

const explorer = {
  scatter,
  parallel,

  tick(id, place, places) {
    const column = designs && chosen(id);
    if (!column || column.levels) return clipped(column?.levels[place] ?? "", 18);
    const isZero = Math.abs(place) < Math.abs(places[1] - places[0]) * 1e-9;
    return formatted(column.valueAt(isZero ? 0 : place), column.isLog ? column.digits : 15);
  },

  update({ keepsLimits = false } = {}) {
    designs.filter();
    listing.page = 0;
    if (!keepsLimits) listing.drawLimits();
    this.draw();
  },

  draw() {
    scatter.draw();
    parallel.draw();
    listing.draw();
    const isGone = !designs.kept.includes(this.focused) && !designs.pinned.has(this.focused);
    this.focus(isGone ? designs.kept[designs.kept.length >> 1] : this.focused);
  },

  focus(row) {
    const rows = (this.focused = row) === undefined ? [] : [row];
    fill("focusDot", scatter.visible(rows), scatter.places());
    fill("focusLine", rows, parallel.places());
    listing.drawFocus(row);
  },

  pin(row) {
    if (!designs.pinned.delete(row)) designs.pinned.add(row);
    this.focused = row;
    this.draw();
  },

  offerColumns() {
    const varying = plotted().filter((column) => column.varies);
    const having = (role, some = varying) => some.filter((column) => column.role === role);
    const [objectives, variables] = [having("objective", plotted()), having("variable")];
    const [x, y = x] = objectives.length > 1 ? objectives : [...variables.slice(0, 1), ...objectives];
    const colour = having("run")[0] ?? objectives[2] ?? variables.find((c) => c.levels) ?? variables[0];
    byId("colour").append(new Option("nothing", -1));
    byId("add-limit").append(new Option("Add a limit…", -1));
    for (const [id, column] of [["x", x], ["y", y], ["colour", colour], ["add-limit"]]) {
      for (const role of new Set(plotted().map((one) => one.role))) {
        const options = having(role, plotted()).map((one) => new Option(one.name, designs.columns.indexOf(one)));
        byId(id).append(element("optgroup", { label: `${role}s` }, ...options));
      }
      byId(id).value = designs.columns.indexOf(column);
    }
    for (const id of ["x", "y"]) byId(id).onchange = () => { scatter.frame(); this.draw(); };
    byId("colour").onchange = () => this.draw();
    const [every, room] = [having("variable", plotted()), Math.max(4, USUAL_AXES - objectives.length)];
    parallel.axes = [...having("run"), ...objectives, ...(every.length <= room ? every : variables.slice(0, room))].slice(0, MOST_AXES);
    byId("axes").append(...plotted().map((column) => {
      const onchange = ({ target }) => {
        target.checked &&= parallel.axes.length < MOST_AXES;
        parallel.axes = plotted().filter((one) => (one === column ? target.checked : parallel.axes.includes(one)));
        parallel.frame();
        this.draw();
      };
      const box = element("input", { type: "checkbox", checked: parallel.axes.includes(column), onchange });
      return element("label", {}, box, column.name);
    }));
  },
};

starts.push(async (data) => {
  [designs, palette] = [new Designs(data.designs), data.palette];
  explorer.focused = designs.notable[0][0];
  explorer.offerColumns();
  listing.start();
  for (const item of data.plots.splice(0, 2)) await Bokeh.embed.embed_item(item);
  scatter.frame();
  parallel.frame();
  explorer.update();
});
