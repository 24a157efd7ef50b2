"use strict";
// The parts that are text: the limits, the legend, the table and the designs side by side.
const ROWS_A_PAGE = 12;

const swatch = (background) => element("i", { className: "swatch", style: `background: ${background}` });
const tag = (words) => element("span", { className: "tag" }, words);

function download(rows, name) {
  const href = URL.createObjectURL(new Blob([designs.csv(rows)], { type: "text/csv" }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

function limitOf(column) {
  const everything = column.limitBetween(-Infinity, Infinity, column.hasGaps);
  if (!designs.limits.has(column)) designs.limits.set(column, everything);
  return designs.limits.get(column);
}

function toggleLevel(column, code, options) {
  const { codes } = limitOf(column);
  if (!codes.delete(code)) codes.add(code);
  explorer.update(options);
}

const listing = {
  page: 0,
  sorting: { column: null, sign: 1 },

  start() {
    const act = (id, action) => { byId(id).onclick = action; };
    act("clear", () => { designs.limits.clear(); explorer.update(); });
    act("previous", () => { this.page -= 1; this.drawTable(); });
    act("next", () => { this.page += 1; this.drawTable(); });
    act("unpin", () => { designs.pinned.clear(); explorer.draw(); });
    act("suggest", () => { designs.notable.forEach(([row]) => designs.pinned.add(row)); explorer.draw(); });
    act("download", () => download(this.sorted(), "designs.csv"));
    act("download-pinned", () => download([...designs.pinned], "pinned.csv"));
    byId("add-limit").onchange = ({ target }) => {
      limitOf(chosen("add-limit"));
      target.value = -1;
      explorer.update();
    };
  },

  heading(name, column, properties = {}) {
    const note = [column.note, column.isLog && name === "div" && "log scale"].filter(Boolean).join(", ");
    const made = element(name, { title: column.name, ...properties }, element("span", {}, column.name), element("small", {}, note));
    made.classList.add(column.role);
    return made;
  },

  pinButton(row) {
    const isPinned = designs.pinned.has(row);
    return element("button", { className: "pin", ariaPressed: isPinned, onclick: () => explorer.pin(row) }, isPinned ? "Unpin" : "Pin");
  },

  cell(column, row) {
    const cell = element("td", { className: column.levels ? "" : "number" }, column.text(row));
    cell.title = column.levels ? column.text(row) : Number.isNaN(column.values[row]) ? "no value" : column.values[row];
    if (column.role === "run") cell.prepend(swatch(levelColour(column, column.values[row])));
    return cell;
  },

  draw() {
    const { kept, rows, limits } = designs;
    byId("count").textContent = limits.size ? `${total(kept)} of ${total(rows)} designs` : `${total(rows)} design${rows.length > 1 ? "s" : ""}`;
    byId("clear").hidden = !limits.size;
    byId("download").disabled = !kept.length;
    this.drawLegend();
    this.drawTable();
    this.drawComparison();
  },

  drawLimits() {
    const update = { keepsLimits: true }; // or the field that is being typed in would be replaced
    byId("limits").replaceChildren(...[...designs.limits].map(([column, limit]) => {
      const check = (text, checked, onchange) => element("label", {}, element("input", { type: "checkbox", checked, onchange }), text);
      const field = (side, open) => element("input", {
        type: "number", step: "any", placeholder: "any", ariaLabel: `${column.name}, ${side} limit`,
        value: Number.isFinite(limit[side]) ? limit[side] : "",
        style: `min-width: ${String(limit[side]).length + 3}ch`,
        onchange: ({ target }) => {
          limit[side] = target.value === "" ? open : target.valueAsNumber;
          explorer.update(update);
        },
      });
      const inputs = column.levels?.map((level, code) => check(clipped(level, 24), limit.codes.has(code), () => toggleLevel(column, code, update)))
        ?? [field("low", -Infinity), "to", field("high", Infinity)];
      if (column.hasGaps) {
        inputs.push(check(column.gapName, limit.keepsGaps, () => { limit.keepsGaps = !limit.keepsGaps; explorer.update(update); }));
      }
      const onclick = () => { designs.limits.delete(column); explorer.update(); };
      const remove = element("button", { ariaLabel: `Remove the limit on ${column.name}`, onclick }, "×");
      return element("span", { className: "limit" }, element("b", {}, clipped(column.name, 30)), ...inputs, remove);
    }));
  },

  drawLegend() {
    const column = chosen("colour");
    if (!column) return byId("legend").replaceChildren();
    const end = (place) => formatted(column.valueAt(place), column.digits);
    const ramp = element("i", { className: "ramp", style: `background: linear-gradient(90deg, ${palette.ramp})` });
    const keys = column.levels?.map((level, code) => {
      const ariaPressed = designs.limits.get(column)?.codes.has(code) ?? true;
      const properties = { ariaPressed, title: "Show or hide", onclick: () => toggleLevel(column, code) };
      return element("button", properties, swatch(levelColour(column, code)), clipped(level, 60));
    }) ?? [element("span", {}, end(column.least), ramp, end(column.most), column.isLog ? " (log scale)" : "")];
    if (column.hasGaps) keys.push(element("span", {}, swatch("#8b95a3"), column.gapName));
    byId("legend").replaceChildren(element("b", {}, column.name), ...keys);
  },

  drawFocus(row) {
    if (row === undefined) return byId("focus").replaceChildren("No design is within the limits.");
    const lines = designs.columns.map((column) =>
      element("tr", {}, element("th", { className: column.role }, column.name), this.cell(column, row)));
    byId("focus").replaceChildren(
      element("h3", {}, `Design ${designs.name(row)}`, ...designs.tags(row).slice(0, 1).map(tag), this.pinButton(row)),
      element("div", { className: "scrolls" }, element("table", {}, ...lines)),
    );
  },

  sorted() {
    const { column, sign } = this.sorting;
    if (!column) return designs.kept;
    const { values } = column;
    const lastIfAbsent = (a, b) => Number.isNaN(values[a]) - Number.isNaN(values[b]);
    return [...designs.kept].sort((a, b) => lastIfAbsent(a, b) || sign * (values[a] - values[b]) || 0);
  },

  drawTable() {
    const [rows, start, { sorting }] = [this.sorted(), this.page * ROWS_A_PAGE, this];
    const shown = rows.slice(start, start + ROWS_A_PAGE);
    const headings = designs.columns.map((column, place) => {
      const onclick = () => {
        this.sorting = { column, sign: sorting.column === column ? -sorting.sign : 1 };
        this.page = 0;
        this.drawTable();
        byId("table").querySelectorAll("th button")[place].focus();
      };
      const ariaSort = sorting.column !== column ? "none" : sorting.sign > 0 ? "ascending" : "descending";
      return element("th", { className: column.levels ? "" : "number", ariaSort }, this.heading("button", column, { onclick }));
    });
    const lines = shown.map((row) => element("tr", { className: designs.pinned.has(row) ? "pinned" : "" },
      element("th", {}, this.pinButton(row), designs.name(row), ...designs.tags(row).slice(0, 1).map(tag)),
      ...designs.columns.map((column) => this.cell(column, row))));
    byId("table").replaceChildren(
      element("thead", {}, element("tr", {}, element("th", {}, "Design"), ...headings)),
      element("tbody", {}, ...lines),
    );
    byId("place").textContent = rows.length ? `${start + 1}–${start + shown.length} of ${total(rows)}` : "None is within the limits";
    byId("previous").disabled = !start;
    byId("next").disabled = start + ROWS_A_PAGE >= rows.length;
  },

  drawComparison() {
    const rows = [...designs.pinned];
    byId("unpin").hidden = byId("download-pinned").hidden = !rows.length;
    byId("comparison-note").textContent = rows.length
      ? "The best of each objective is green, and what all share is grey."
      : `Pin designs in the plot or the table to compare them. ${designs.notable.some(([, words]) => words === "knee")
        ? "The knee is where a small gain starts to cost much." : "There is no clear knee; the compromise is least bad in its worst objective."}`;
    const names = rows.map((row) => element("th", {}, ...designs.tags(row).map(tag), " ", designs.name(row), this.pinButton(row)));
    const lines = designs.columns.map((column) => {
      const values = rows.map((row) => column.values[row]);
      const isShared = rows.length > 1 && new Set(values).size === 1;
      const best = (column.note === "maximise" ? Math.max : Math.min)(...values);
      const cells = rows.map((row) => {
        const cell = this.cell(column, row);
        cell.classList.toggle("best", column.role === "objective" && rows.length > 1 && !isShared && column.values[row] === best);
        return cell;
      });
      return element("tr", { className: isShared ? "shared" : "" }, this.heading("th", column), ...cells);
    });
    const head = element("thead", {}, element("tr", {}, element("th"), ...names));
    byId("comparison").replaceChildren(...(rows.length ? [head, element("tbody", {}, ...lines)] : []));
  },
};
