// How each kind of axis is ticked and written. Dates are days since 1970.

const DAY = 86_400_000;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const LEVELS = [0.5, 0.75, 0.9, 0.95, 0.975, 0.99, 0.995, 0.999, 0.9999];

export const isoDate = (day) => new Date(Math.round(day) * DAY).toISOString().slice(0, 10);

const written = (value, options) => value.toLocaleString("en-US", options).replace("-", "−");

// As the tables write figures: at least two decimals, and `digits` significant ones.
function figure(value, digits) {
  const size = Math.abs(value);
  if (size && (size < 1e-6 || size >= 1e15)) return value.toExponential(2);
  const decimals = size >= 1000 ? 0 : Math.max(2, digits - 1 - Math.floor(Math.log10(size || 1)));
  return written(value, { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

function tick(value) {
  const size = Math.abs(value);
  const notation = size && (size < 1e-4 || size >= 1e15) ? "scientific" : size >= 1e4 ? "compact" : "standard";
  return written(value || 0, { notation, maximumSignificantDigits: 4 });
}

function dateTicks(plot, _axis, first, last) {
  const gap = (last - first) / Math.max(2, plot.bbox.width / devicePixelRatio / 76);
  const ticks = [];
  if (gap <= 14) {
    const step = [1, 2, 7, 14].find((days) => days >= gap);
    // Day 4 was a Monday.
    for (let day = Math.ceil((first - 4) / step) * step + 4; day <= last; day += step) ticks.push(day);
    return ticks;
  }
  const step = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600].find((months) => months * 30.5 >= gap) ?? 2400;
  const start = new Date(first * DAY).getUTCFullYear() * 12;
  for (let month = start - (start % step); ; month += step) {
    const day = Date.UTC(Math.floor(month / 12), month % 12) / DAY;
    if (day > last) return ticks;
    if (day >= first) ticks.push(day);
  }
}

function dateLabels(_plot, days) {
  const dates = days.map((day) => new Date(day * DAY));
  const monthly = dates.every((date) => date.getUTCDate() === 1);
  const yearly = monthly && dates.every((date) => date.getUTCMonth() === 0);
  return dates.map((date) => {
    const [year, month] = [date.getUTCFullYear(), MONTHS[date.getUTCMonth()]];
    return yearly ? `${year}` : monthly ? `${month} ${year}` : isoDate(date / DAY);
  });
}

// A level is placed at -log10(1 - level), which gives the tail its room.
const level = (x) => `${tick(100 - 100 * 10 ** -x)}%`;
const each = (write) => (_plot, values) => values.map(write);

export const SCALES = {
  date: { value: isoDate, axis: { splits: dateTicks, values: dateLabels } },
  level: {
    value: level,
    axis: {
      splits: (_plot, _axis, first, last) =>
        LEVELS.map((one) => -Math.log10(1 - one)).filter((x) => x > first - 1e-9 && x < last + 1e-9),
      values: each(level),
    },
  },
  score: { value: (value) => figure(value, 1), axis: { values: each(tick), space: 30, incrs: [0.5, 1, 2, 5] } },
  percent: { value: (value) => `${figure(value * 100, 2)}%`, axis: { values: each((value) => `${tick(value * 100)}%`) } },
  number: { value: (value) => figure(value, 3), axis: { values: each(tick) } },
  count: {
    value: tick,
    axis: { values: each(tick), space: 22, incrs: [1, 2, 5, 10, 20, 50, 100, 200, 500, 1e3, 5e3, 1e4, 5e4] },
  },
};
