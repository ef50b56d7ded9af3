// The chart of the what-if: for each group the weighted mean of β along an axis, with its lowest and highest.
function whatIfChart(data, box) {
  // Lengths are in the units of the drawing's viewBox, which is 420 by 250.
  const PLOT = { left: 42, right: 412, top: 8, bottom: 230 };
  const LABELS = { leftOfPlot: 5, belowGridLine: 3, belowPlot: 15, betaX: 2, betaY: 122 };
  const STYLES = {
    grid: { stroke: "#e3e6e9" },
    axes: { fill: "none", stroke: "#1b1f23", "stroke-width": 0.8 },
    extremes: { "stroke-width": 2.4, "stroke-linecap": "round", opacity: 0.5 },
    means: { fill: "none", "stroke-width": 1.4 },
    mark: { dy: "0.33em", "text-anchor": "middle" },
    target: { stroke: "black", "stroke-dasharray": "5 3" },
  };
  const MARKS = "●■◆▲▼✚✖◀▶○□★";
  const MARK_SIZE = "7px";
  const BETA_STEP = 0.5; // The axis of β ends at a multiple of this,
  const BETA_ROOM = 0.1; // at least so far beyond the lines.
  const X_ROOM = 0.04; // A share of the range, on each side.
  const MOST_TICK_STEPS = 7;
  const TICK_DIGITS = 10; // Fewer than a float has, so that 3 × 0.1 reads 0.3.
  const MOST_TARGET_LINES = 6; // Of more targets, the lowest and the highest are drawn.
  const LEAST_WEIGHT = 1e-300; // So that a point whose situations all weigh nothing has a mean.

  const canvas = box.querySelector("svg");
  const legend = box.querySelector(".legend");
  const targets = Array.from(new Set(data.targets));
  const presetIndices = data.probes.filter((probe) => probe.label).flatMap((probe) => probe.indices);
  const homeRange = extent([...targets, ...presetIndices.filter((beta) => beta !== null && beta !== data.endless)]);
  // The axis of β stays still while a slider moves, and grows only when a line would leave it.
  let betaRange = homeRange;

  function extent(values) {
    return values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
  }

  function shape(tag, attributes, text = "") {
    const element = canvas.appendChild(document.createElementNS(canvas.namespaceURI, tag));
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
  }

  function level(y, style) {
    shape("line", { x1: PLOT.left, x2: PLOT.right, y1: y, y2: y, ...style });
  }

  function explain(mark, colour, text) {
    const key = document.createElement("b");
    key.textContent = `${mark} `;
    key.style.color = colour;
    legend.appendChild(document.createElement("span")).append(key, text);
  }

  // From the values between low and high to the lengths between start and end.
  function scale(low, high, start, end) {
    return { low, high, at: (value) => start + ((end - start) * (value - low)) / (high - low) };
  }

  function xScale(view) {
    const [first, last] = extent(view.x);
    const room = last > first ? X_ROOM * (last - first) : 1;
    return scale(first - room, last + room, PLOT.left, PLOT.right);
  }

  function betaScale() {
    const low = BETA_STEP * Math.floor((betaRange[0] - BETA_ROOM) / BETA_STEP);
    const high = BETA_STEP * Math.ceil((betaRange[1] + BETA_ROOM) / BETA_STEP);
    return scale(low, high, PLOT.bottom, PLOT.top);
  }

  function ticks({ low, high }) {
    const power = 10 ** Math.floor(Math.log10((high - low) / (MOST_TICK_STEPS - 1)));
    const step = power * [1, 2, 5, 10].find((multiple) => (high - low) / (multiple * power) <= MOST_TICK_STEPS);
    const first = Math.ceil(low / step);
    const length = Math.floor(high / step) - first + 1;
    return Array.from({ length }, (_, place) => Number(((first + place) * step).toPrecision(TICK_DIGITS)));
  }

  function drawAxes(across, up) {
    const label = (value) => String(value).replace("-", "−");
    for (const beta of ticks(up)) {
      level(up.at(beta), STYLES.grid);
      const place = { x: PLOT.left - LABELS.leftOfPlot, y: up.at(beta) + LABELS.belowGridLine };
      shape("text", { ...place, "text-anchor": "end" }, label(beta));
    }
    for (const x of ticks(across)) {
      shape("text", { x: across.at(x), y: PLOT.bottom + LABELS.belowPlot, "text-anchor": "middle" }, label(x));
    }
    shape("path", { d: `M${PLOT.left} ${PLOT.top}V${PLOT.bottom}H${PLOT.right}`, ...STYLES.axes });
    shape("text", { x: LABELS.betaX, y: LABELS.betaY }, "β");
  }

  // For each group, its points from left to right. One at which a β is not stored is left out.
  function pointsByGroup(view, indices) {
    const groups = view.groups.map(() => new Map());
    indices.forEach((beta, row) => {
      if (beta === Infinity) return;
      const points = groups[view.group[row]];
      const x = view.x[row];
      if (!points.has(x)) points.set(x, { x, sum: 0, weight: 0, low: Infinity, high: -Infinity });
      const point = points.get(x);
      const weight = data.weights[row % data.weights.length] + LEAST_WEIGHT;
      point.sum += weight * beta;
      point.weight += weight;
      point.low = Math.min(point.low, beta);
      point.high = Math.max(point.high, beta);
    });
    return groups.map((points) => {
      const known = Array.from(points.values()).filter((point) => !Number.isNaN(point.sum));
      return known.sort((a, b) => a.x - b.x);
    });
  }

  function drawGroup(points, { colour, mark }, across, up) {
    const dot = (x, beta) => `M${across.at(x)} ${up.at(beta)}h0`;
    const dots = points.map((point) => dot(point.x, point.low) + dot(point.x, point.high));
    shape("path", { d: dots.join(""), stroke: colour, ...STYLES.extremes });
    const means = points.map((point) => [across.at(point.x), up.at(point.sum / point.weight)]);
    shape("polyline", { points: means.join(" "), stroke: colour, ...STYLES.means });
    const style = `fill:${colour};font-size:${MARK_SIZE}`;
    for (const [x, y] of means) shape("text", { x, y, style, ...STYLES.mark }, mark);
  }

  function draw(viewNumber, indices) {
    const view = data.views[viewNumber];
    const finite = indices.filter(Number.isFinite);
    if (finite.length) betaRange = extent([...betaRange, ...extent(finite)]);
    const across = xScale(view);
    const up = betaScale();
    canvas.replaceChildren();
    legend.replaceChildren();
    drawAxes(across, up);
    pointsByGroup(view, indices).forEach((points, group) => {
      const look = { colour: data.colours[group % data.colours.length], mark: MARKS[group % MARKS.length] };
      drawGroup(points, look, across, up);
      explain(look.mark, look.colour, view.groups[group]);
    });
    const drawnTargets = targets.length <= MOST_TARGET_LINES ? targets : extent(targets);
    for (const beta of drawnTargets) level(up.at(beta), STYLES.target);
    explain("╌", "black", "target");
    explain("·", "black", "lowest and highest");
    box.querySelectorAll(".x-label").forEach((label, place) => {
      label.hidden = place !== viewNumber;
    });
  }

  function resetAxis() {
    betaRange = homeRange;
  }

  return { draw, resetAxis };
}
