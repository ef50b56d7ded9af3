// The arithmetic of the what-if: sliders to sizes by the rules, and sizes to β by the stored curves.
function whatIfModel(data) {
  const number = (value) => value ?? NaN;
  // As in the solver, truth is 1, and a comparison with an undefined value is undefined.
  const truth = (test) => (a, b) => (Number.isNaN(a) || Number.isNaN(b) ? NaN : Number(test(a, b)));
  const functions = new Map([
    ...["sqrt", "exp", "log", "log10", "abs", "min", "max", "atan2"].map((name) => [name, Math[name]]),
    ...["sin", "cos", "tan"].flatMap((name) => [name, `a${name}`, `${name}h`, `a${name}h`]).map((name) => [name, Math[name]]),
    ["+", (a, b) => a + b],
    ["-", (a, b) => a - b],
    ["*", (a, b) => a * b],
    ["/", (a, b) => a / b],
    ["^", (a, b) => (a === 1 ? 1 : a ** b)],
    ["neg", (a) => -a],
    ["square", (a) => a * a],
    ["where", (condition, a, b) => (Number.isNaN(condition) ? NaN : condition !== 0 ? a : b)],
    ["and", (a, b) => (a === 0 || b === 0 ? 0 : Math.sign(Math.abs(a * b)))],
    ["or", (a, b) => (Math.abs(a) > 0 || Math.abs(b) > 0 ? 1 : a * b)],
    ["gated", (weight, value) => (weight === 0 ? 0 : weight * value)],
    ["side", (a) => (a < 0 || Object.is(a, -0) ? -1 : 1)],
    ["<", truth((a, b) => a < b)],
    ["<=", truth((a, b) => a <= b)],
    [">", truth((a, b) => a > b)],
    [">=", truth((a, b) => a >= b)],
    ["==", truth((a, b) => a === b)],
    ["!=", truth((a, b) => a !== b)],
  ]);

  // The cubic through the four nearest knots, at a share of the way from the first knot to the last.
  function interpolate(knots, share) {
    const place = share * (knots.length - 1);
    const first = Math.min(Math.max(Math.floor(place) - 1, 0), knots.length - 4);
    const t = place - first;
    const [a, b, c, d] = [0, 1, 2, 3].map((offset) => number(knots[first + offset]));
    return (-a * (t - 1) * (t - 2) * (t - 3) + d * t * (t - 1) * (t - 2)) / 6 + (t * (t - 3) * (b * (t - 2) - c * (t - 1))) / 2;
  }

  function index(knots, share) {
    if (!knots.includes(data.endless)) return interpolate(knots, share);
    const cell = Math.min(Math.floor(share * (knots.length - 1)), knots.length - 2);
    if (knots[cell] === data.endless && knots[cell + 1] === data.endless) return Infinity;
    return interpolate(knots.map((knot) => (knot === data.endless ? null : knot)), share);
  }

  function sizeAt(situation, share) {
    const start = number(data.start[situation]);
    const value = start + share * (number(data.end[situation]) - start);
    return data.logarithmic ? Math.exp(value) : value;
  }

  const registers = new Float64Array(data.operations.length);
  const steps = data.operations.map(({ kind, arguments: places, values, curves }) => {
    if (kind === "values") return (situation) => number(values[places.length ? places[situation] : 0]);
    if (kind === "slider") return (situation, share, settings) => settings[places[0]];
    if (kind === "size") return sizeAt;
    if (kind === "curve") return (situation, share) => interpolate(curves[situation], share);
    const [apply, [a, b = a, c = a]] = [functions.get(kind), places];
    if (places.length === 3) return () => apply(registers[a], registers[b], registers[c]);
    return () => apply(registers[a], registers[b]);
  });

  function leastMargin(situation, share, settings) {
    for (let place = 0; place < steps.length; place++) registers[place] = steps[place](situation, share, settings);
    return data.margins.reduce((least, place) => Math.min(least, registers[place]), Infinity);
  }

  // Where the rules first hold: a scan finds the cell, and false position with bisection closes it.
  function firstHolding(situation, settings) {
    const cells = 8;
    let [low, atLow] = [0, leastMargin(situation, 0, settings)];
    if (atLow >= 0) return NaN;
    let [high, atHigh] = [0, NaN];
    while (!(atHigh >= 0)) {
      if (high >= 1) return NaN;
      if (high > 0) [low, atLow] = [high, atHigh];
      high += 1 / cells;
      atHigh = leastMargin(situation, high, settings);
    }
    for (let round = 0; high - low > 1e-7; round++) {
      const guess = low + ((high - low) * atLow) / (atLow - atHigh);
      const inside = Math.min(Math.max(guess, low + 4e-8), high - 4e-8);
      const share = round % 4 === 3 || Number.isNaN(inside) ? (low + high) / 2 : inside;
      const margin = leastMargin(situation, share, settings);
      if (margin >= 0) [high, atHigh] = [share, margin];
      else [low, atLow] = [share, margin];
    }
    return high;
  }

  // ln Φ(−β), by the series near the middle and by Laplace's continued fraction in the tails.
  function logTail(beta) {
    const logDensity = -0.5 * beta * beta - 0.5 * Math.log(2 * Math.PI);
    if (beta < -2) return Math.log1p(-Math.exp(logTail(-beta)));
    let value = beta;
    if (beta > 2) {
      for (let k = 80; k > 0; k--) value = beta + k / value;
      return logDensity - Math.log(value);
    }
    for (let k = 1, term = beta; k < 40; k++) value += term *= (beta * beta) / (2 * k + 1);
    return Math.log(0.5 - Math.exp(logDensity) * value);
  }

  const loss = new Map([
    ["beta", (beta, target) => (beta - target) ** 2],
    ["pf", (beta, target) => (Math.exp(logTail(beta)) - Math.exp(logTail(target))) ** 2],
    ["log_pf", (beta, target) => ((logTail(beta) - logTail(target)) / Math.LN10) ** 2],
    ["lind", (beta, target) => {
      const excess = (beta - target) / data.loss_constants.scale;
      return excess + Math.expm1(Math.min(-excess, 300));
    }],
  ]).get(data.loss);

  // As in calib/results/size_change.py, which gives the reasons for the two limits.
  function sizeChange(sizes) {
    const [smallShare, largestChange] = [0.25, 10];
    const counted = sizes
      .map((size, situation) => ({ size, today: number(data.size_before[situation]), weight: data.weights[situation] }))
      .filter(({ weight }) => weight > 0);
    const mean = (of) => counted.reduce((sum, entry) => sum + entry.weight * of(entry), 0);
    const magnitude = mean(({ today }) => Math.abs(today));
    const isSmall = ({ size, today }) => Math.abs(today) < Math.min(smallShare * magnitude, Math.abs(size - today));
    const oneSign = counted.every(({ today }) => today > 0) || counted.every(({ today }) => today < 0);
    const nearZero = !oneSign || counted.some(isSmall);
    const change = mean(({ size, today }) => (size - today) / (nearZero ? magnitude : Math.abs(today)));
    return Math.abs(change) > largestChange ? NaN : change;
  }

  // A row that cannot fail is left out of the figures, and one without a β leaves none.
  function solve(settings) {
    const shares = data.weights.map((_, situation) => firstHolding(situation, settings));
    const indices = data.curves.flatMap((cases) =>
      shares.map((share, situation) => Math.min(...cases.map((curves) => index(curves[situation], share)))),
    );
    const found = { indices, mean: 0, penalty: 0, lowest: Infinity, highest: -Infinity, missing: 0 };
    let total = 0;
    indices.forEach((beta, row) => {
      if (beta === Infinity) return;
      const weight = data.weights[row % shares.length];
      total += weight;
      found.missing += Number.isNaN(beta);
      found.mean += weight * beta;
      found.penalty += weight * loss(beta, data.targets[row]);
      found.lowest = Math.min(found.lowest, beta);
      found.highest = Math.max(found.highest, beta);
    });
    found.change = sizeChange(shares.map((share, situation) => sizeAt(situation, share)));
    return { ...found, mean: found.mean / total, penalty: found.penalty / total };
  }

  // A β that the page withholds is no disagreement; a β where the solver has none is one.
  function reproduces(probe) {
    const found = solve(probe.values);
    const near = (own, solved, tolerance) => Number.isNaN(own) || Math.abs(Math.min(own, data.endless) - number(solved)) <= tolerance;
    const atTarget = loss(data.targets[0] - 0.01, data.targets[0]);
    return (
      probe.indices.every((beta, place) => near(found.indices[place * data.stride], beta, 0.01)) &&
      near(found.mean, probe.mean, 0.01) &&
      near(found.lowest, probe.lowest, 0.01) &&
      near(found.penalty, probe.penalty, 0.05 * number(probe.penalty) + atTarget)
    );
  }

  return { solve, isSound: () => data.probes.every(reproduces) };
}
