// What a reader does to a recorded drawing: hide a state, pick out a theory, or zoom. No number is worked out here.

const FAINT = 0.2;

const rows = (columns) => columns.x.map((_, row) => row);
const only = (columns, kept) => Object.fromEntries(Object.entries(columns).map(([name, column]) => [name, kept.map((row) => column[row])]));

// From the drawing of every state. A line is named after its state, and a band has its state's colour.
export function without(drawing, hidden) {
  const { lines, bands, peak, state } = drawing;
  const chips = state.chips.map(([name, colour, key]) => [name, colour, key, !hidden.includes(key)]);
  const longestFirst = [...chips].sort(([a], [b]) => b.length - a.length);
  const hasLine = (row) => longestFirst.find(([name]) => lines.name[row].startsWith(`${name}, `))[3];
  const hasColour = (columns) => rows(columns).filter((row) => chips.some(([, colour, , drawn]) => drawn && colour === columns.colour[row]));
  const peaks = hasColour(peak);
  return refitted({
    ...drawing,
    lines: only(lines, rows(lines).filter(hasLine)),
    bands: only(bands, hasColour(bands)),
    peak: only(peak, peaks),
    state: { ...state, chips, peak: peaks.length ? state.peak : null },
  });
}

export function pickedOut(drawing, theory) {
  const { lines, state } = drawing;
  if (!drawing.marks[theory]) return drawing;
  const others = Object.entries(drawing.marks).filter(([key]) => key !== theory).map(([, [name]]) => name);
  const isFaint = (row) => [...others, "animated run"].some((name) => lines.name[row].endsWith(`, ${name}`));
  return {
    ...drawing,
    lines: { ...lines, alpha: lines.alpha.map((alpha, row) => (isFaint(row) ? FAINT * alpha : alpha)) },
    state: { ...state, marks: state.marks.map((mark) => [...mark.slice(0, 6), mark[5] === theory]) },
  };
}

// To the steps from and to which `zoom` goes, or to all if it is empty.
export function zoomed(drawing, zoom) {
  const [first, last] = drawing.state.steps;
  const fits = first <= zoom[0] && zoom[0] < Math.min(zoom[1], last);
  const x_range = fits ? [zoom[0], Math.min(zoom[1], last)] : [first, last];
  return refitted({ ...drawing, x_range, state: { ...drawing.state, zoomed: fits } });
}

function refitted(drawing) {
  const { lines, bands, peak, x_range: [start, end], y_range: [floor] } = drawing;
  let top = 0;
  for (const { x, y } of [lines, bands, { x: [peak.x], y: [peak.y] }]) {
    y.forEach((values, row) => values.forEach((value, at) => x[row][at] >= start && x[row][at] <= end && value > top && (top = value)));
  }
  return { ...drawing, y_range: [floor, (drawing.log ? 1.3 : 1.05) * (top > floor ? top : 1)] };
}
