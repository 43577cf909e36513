// Fills what is drawn from the whole data, for the chosen part and the range in view.
const all = whole.data, chosen = choice.options.indexOf(choice.value) - 1;
const [low, high] = [view.start, view.end].sort((a, b) => a - b);
const runs = bounds.filter((_, k) => chosen < 0 || k == chosen).map(([start, stop]) => {
  while (start + 1 < stop && !(all.x[start + 1] >= low)) start++;
  while (stop - 2 > start && !(all.x[stop - 2] <= high)) stop--;
  return [start, stop];
});
const step = Math.ceil(runs.reduce((n, [a, b]) => n + b - a, 0) / (most / 6));
const rows = [];
for (const [start, stop] of runs) {
  for (let first = start; first < stop; first += step) {
    const last = Math.min(first + step, stop), kept = new Set();
    if (step <= 6) for (let i = first; i < last; i++) kept.add(i);
    else for (const values of [all.input, all.flux, all.pull, all.masked]) {
      let least = -1, greatest = -1;
      for (let i = first; i < last; i++) {
        if (isNaN(all.x[i])) kept.add(i);
        if (isNaN(values[i])) continue;
        if (least < 0 || values[i] < values[least]) least = i;
        if (greatest < 0 || values[i] > values[greatest]) greatest = i;
      }
      if (least >= 0) kept.add(least).add(greatest);
    }
    rows.push(...[...kept].sort((a, b) => a - b));
  }
  rows.push(-1);
}
const column = (values) => Float64Array.from(rows, (i) => (i < 0 ? NaN : values[i]));
const data = Object.fromEntries(Object.keys(all).map((name) => [name, column(all[name])]));
for (const name of ["input", "flux"]) for (const shade of [0, 1]) {
  data[name + shade] = data[name].map((value, i) => (data.shade[i] == shade ? value : NaN));
}
const band = {xs: [[]], ys: [[]]};
let run = [];
data.x.forEach((x, i) => {
  if (isFinite(x + data.flux[i] + data.sigma[i])) return void run.push(i);
  const back = [...run].reverse();
  band.xs.push([...run, ...back].map((k) => data.x[k]));
  band.ys.push([...run.map((k) => data.flux[k] + data.sigma[k]),
                ...back.map((k) => data.flux[k] - data.sigma[k])]);
  run = [];
});
shown.data = data;
errors.data = band;

// The whole of a part shows its continuum. Zoomed in, the flux axis holds the lines in view.
let [left, right, bottom, top] = frames.data.frame[chosen + 1];
if (high - low < 0.9 * (right - left)) {
  const seen = (name) => data[name].filter(
    (value, i) => isFinite(value + data.input[i]) && data.x[i] >= low && data.x[i] <= high).sort();
  const input = seen("input"), flux = seen("flux"), cut = Math.floor(input.length / 100);
  if (input.length > 1) {
    bottom = Math.min(input[cut], flux[0]);
    top = Math.max(input[input.length - 1 - cut], flux[flux.length - 1]);
    const margin = 0.06 * (top - bottom) || 1;
    [bottom, top] = [bottom - margin, top + margin];
  }
}
height.setv({start: bottom, end: top});
