// Numbers and lists as people read them.

const FORMATS = new Map();

function formatted(value, options) {
  const key = JSON.stringify(options);
  if (!FORMATS.has(key)) FORMATS.set(key, new Intl.NumberFormat("en-US", options));
  return FORMATS.get(key).format(value).replace("-", "−");
}

/** So many digits, or all of a whole part that has more. */
function figure(value, digits = 4) {
  if (value === null || value === undefined) return "undefined";
  const size = Math.abs(value);
  if (size < 1e-9) return "0";
  if (size < 1e-4 || size >= 1e15) return value.toExponential(2).replaceAll("-", "−");
  return formatted(
    value,
    size >= 10 ** (digits - 1) ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits },
  );
}

const precise = (value) => figure(value, 6);
const signed = (value, digits = 4) => (value > 0 ? "+" : "") + figure(value, digits);
const percent = (share) => formatted(share, { style: "percent", maximumSignificantDigits: 3 });

/** For axes and legends: 36.8K. Numbers that stand together are written alike, by the `size` of the largest. */
function brief(value, digits = 3, size = Math.abs(value)) {
  const short = { notation: "compact", maximumSignificantDigits: digits };
  return size >= 1e4 && size < 1e15 && value ? formatted(value, short) : figure(value, digits);
}

function span(values) {
  const known = values.filter((value) => value !== null);
  if (!known.length) return figure(null);
  const [rough, fine] = [3, 4].map((digits) => extent(known).map((value) => figure(value, digits)));
  return fine[0] === fine[1] ? fine[0] : (rough[0] === rough[1] ? fine : rough).join(" to ");
}

function extent(values) {
  return values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
}

function listed(items, most = 4) {
  const shown = items.length > most ? [...items.slice(0, most - 1), `${items.length - most + 1} more`] : items;
  return shown.length > 1 ? `${shown.slice(0, -1).join(", ")} and ${shown.at(-1)}` : (shown[0] ?? "");
}

/** "6 retailers". An entry whose plural is in doubt is left as it is written. */
function several(count, entry) {
  return /(er|or|nt|firm|shop|store|brand|hub)$/.test(entry) ? `${count} ${entry}s` : `${count} × ${entry}`;
}

const joined = (parts, between) => parts.filter(Boolean).join(between);
const spaced = (name) => name.replaceAll("_", " ");
const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const aimOf = (agent) => (agent.sense === "maximize" ? "profit" : "cost");

/** The numbers of nested figures, each with its name and indices: [["reserve b11", 0], ...]. */
function leaves(figures, prefix = "") {
  return Object.entries(figures).flatMap(([name, value]) =>
    value !== null && typeof value === "object" ? leaves(value, `${prefix}${name} `) : [[prefix + name, value]],
  );
}

/** The span of all the numbers in some nested figures. */
const spanWithin = (figures) => span(leaves(figures).map(([, value]) => value));

function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}
