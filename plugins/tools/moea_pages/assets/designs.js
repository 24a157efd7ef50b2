"use strict";
// The designs, and which of them are within the limits. Names are never used as keys.

function formatted(value, digits = 5) {
  const size = Math.abs(value);
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "–" : value > 0 ? "∞" : "-∞";
  if (size >= 1e9 || (size > 0 && size < 1e-4)) {
    const text = Number(value.toPrecision(digits)).toExponential();
    // 1,000,000,000.2 is easier to read than 1.0000000002e+9.
    if (size < 1 || text.length < Math.log10(size) + 4) return text;
  }
  return grouped(String(size >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits))));
}

function grouped(text) {
  return text.replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
}

function numberIn(cell) {
  return cell === "" ? NaN : Number(cell.replace("inf", "Infinity"));
}

// `values` are numbers, or the codes of levels. `places` are where plots put them. NaN is none.
class Column {
  constructor(described, numbers) {
    Object.assign(this, described);
    this.values = this.levels ? this.codes.map((code) => code ?? NaN) : numbers(this.field, this.item);
    this.errors = "errorField" in described ? numbers(this.errorField) : null;
    const far = new Set(this.offScale);
    this.places = this.values.map((v) => (Number.isFinite(v) && !far.has(v) ? this.placeOf(v) : NaN));
    const known = this.places.filter(Number.isFinite);
    this.least = known.reduce((a, b) => Math.min(a, b), Infinity);
    this.most = known.reduce((a, b) => Math.max(a, b), -Infinity);
    this.hasGaps = known.length < this.places.length;
    this.varies = this.hasGaps || this.least < this.most;
    this.isWhole = !this.isLog && known.every(Number.isInteger);
    // Enough digits to tell designs apart, even if they differ little for their size.
    const [low, high] = [this.valueAt(this.least), this.valueAt(this.most)];
    const needed = Math.ceil(Math.log10(Math.max(-low, high) / (high - low))) + 3;
    this.digits = low < high ? Math.min(Math.max(4, needed), 15) : 5;
    // One number of decimals lines a column up: the fewest that lose nothing, within those digits.
    const most = Math.min(Math.max(this.digits - 1 - Math.floor(Math.log10(Math.max(-low, high) || 1)), 0), 16);
    const isExact = (decimals) => this.values.every((v) => !Number.isFinite(v) || Number(v.toFixed(decimals)) === v);
    for (this.decimals = 0; this.decimals < most && !isExact(this.decimals); ) this.decimals += 1;
    if (this.levels) [this.least, this.most] = [-0.5, this.levels.length - 0.5];
    this.gapName = far.size ? "off scale" : "none";
  }

  // `logSign` is -1 on the mirrored log scale of negative values.
  placeOf(value) {
    return this.isLog ? this.logSign * Math.log10(Math.max(this.logSign * value, Number.MIN_VALUE)) : value;
  }

  valueAt(place) {
    return this.isLog ? this.logSign * 10 ** (this.logSign * place) : place;
  }

  // From 0 at the least place to 1 at the most, and back.
  shareOf(place) {
    const span = this.most - this.least || Math.abs(this.most) || 1;
    return 0.5 + (place - (this.least / 2 + this.most / 2)) / span;
  }

  placeAt(share) {
    const span = this.most - this.least || Math.abs(this.most) || 1;
    return this.least / 2 + this.most / 2 + (share - 0.5) * span;
  }

  // From a share to the height on a parallel axis, or back: an objective's best is at the bottom.
  upright(share) {
    return this.note === "maximise" ? 1 - share : share;
  }

  text(row) {
    const value = this.values[row];
    if (this.levels) return this.levels[value] ?? "–";
    const error = this.errors?.[row] > 0 ? ` ± ${formatted(this.errors[row], 2)}` : "";
    const [size, fixed] = [Math.abs(value), value.toFixed(this.decimals)];
    if (error && size < 1e9 && this.errors[row] >= 1e-4) {
      const decimals = Math.max(0, 1 - Math.floor(Math.log10(this.errors[row])));
      return [value, this.errors[row]].map((one) => grouped(one.toFixed(decimals))).join(" ± ");
    }
    const keepsThreeDigits = size >= 10 ** (2 - this.decimals) || Number(fixed) === value;
    const isPlain = size < Math.max(1e9, 10 ** this.digits) && (size >= 1e-4 || !size) && keepsThreeDigits;
    return (isPlain ? grouped(fixed) : formatted(value, size < 1e-4 || size >= 1e9 ? this.digits : 3)) + error;
  }

  // The limit that keeps the places from one to the other, with ends that are easy to read.
  limitBetween(from, to, keepsGaps) {
    if (this.levels) {
      const codes = [...this.levels.keys()].filter((code) => from <= code && code <= to);
      return { codes: new Set(codes), keepsGaps };
    }
    const rounded = (place) => {
      const value = this.valueAt(place);
      const width = this.valueAt(to) - this.valueAt(from) || Math.abs(value) || 1;
      const decade = Math.floor(Math.log10(this.isLog ? Math.min(Math.abs(value), width) : width));
      return Number((Math.round(value / 10 ** (decade - 2)) * 10 ** (decade - 2)).toPrecision(15));
    };
    return {
      low: from < this.least ? -Infinity : rounded(from),
      high: to > this.most ? Infinity : rounded(to),
      keepsGaps,
    };
  }

  isWithin(limit, row) {
    const value = this.values[row];
    if (limit.keepsGaps && Number.isNaN(this.places[row])) return true;
    const slack = Number.isFinite(value) ? 1e-15 * Math.abs(value) : 0; // 0.1 + 0.2 is within 0.3
    return limit.codes ? limit.codes.has(value) : limit.low <= value + slack && value - slack <= limit.high;
  }
}

class Designs {
  constructor(described) {
    Object.assign(this, described);
    const arrays = new Map();
    const numbers = (field, item) => {
      if (item === undefined) return this.fields[field].map(numberIn);
      const parsed = (cell) => JSON.parse(cell.replace(/^"|"$/g, "").replaceAll('""', '"') || "null");
      if (!arrays.has(field)) arrays.set(field, this.fields[field].map(parsed));
      return arrays.get(field).map((array) => array?.[item] ?? NaN);
    };
    this.columns = described.columns.map((column) => new Column(column, numbers));
    this.rows = [...this.ids.keys()];
    this.limits = new Map();
    this.pinned = new Set();
    this.filter();
  }

  filter() {
    const limits = [...this.limits];
    [this.kept, this.others] = [[], []];
    for (const row of this.rows) {
      const isKept = limits.every(([column, limit]) => column.isWithin(limit, row));
      (isKept ? this.kept : this.others).push(row);
    }
  }

  name(row) {
    return `#${this.ids[row]}`;
  }

  tags(row) {
    return this.notable.filter(([notable]) => notable === row).map(([, words]) => words);
  }

  csv(rows) {
    const line = (row) => [...this.fields.map((cells) => cells[row]), this.declaration].join(",");
    return [this.header, ...rows.map(line), ""].join("\r\n");
  }
}
