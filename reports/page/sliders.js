// The sliders of the what-if, and its readings.
(() => {
  const byId = (name) => document.getElementById(`what-if${name}`);
  const box = byId("");
  const fault = byId("-fault");
  const remark = byId("-remark");
  const data = JSON.parse(byId("-data").textContent);
  const model = whatIfModel(data);
  fault.lastChild.textContent =
    "There are no sliders, because this page does not reproduce the solver’s β to 0.01 for this study. Try other factors with calib analyze --set.";
  if (!model.isSound()) return;
  fault.hidden = true;
  box.hidden = false;
  const section = box.closest("section");
  section.classList.add("untried");

  const FLOOR_TOLERANCE = 0.001; // In β: the stored curves are no more exact.
  const SMALL_PENALTY = 1e-3; // One below it is shown with an exponent.
  const UNSEEN_CHANGE = 5e-4; // It rounds to 0.0%, and gets no minus.
  const FACTOR_DIGITS = 5;
  const READINGS = {
    mean: (beta) => beta.toFixed(2),
    lowest: (beta) => beta.toFixed(2),
    highest: (beta) => beta.toFixed(2),
    penalty: (value) => (value < SMALL_PENALTY ? value.toExponential(2) : value.toPrecision(3)),
    change: (share) => `${share < -UNSEEN_CHANGE ? "-" : "+"}${Math.abs(100 * share).toFixed(1)}%`,
  };

  const ranges = Array.from(box.querySelectorAll("input[type=range]"));
  const fields = Array.from(box.querySelectorAll("input[type=number]"));
  const viewChoice = box.querySelector("select");
  const chart = whatIfChart(data, box);
  let factors;

  function remarkOn(evaluation) {
    if (evaluation.missing) {
      const count = `${evaluation.missing} of ${evaluation.indices.length}`;
      return `No β is stored for ${count} checks with these factors, so there is no mean or minimum. Use calib analyze --set.`;
    }
    const isUnderFloor = data.floor !== null && evaluation.lowest < data.floor - FLOOR_TOLERANCE;
    return isUnderFloor ? `The lowest β is under the floor of ${data.floor}.` : "";
  }

  function show(readings, text, indices) {
    for (const [name, format] of Object.entries(READINGS)) {
      const value = readings[name];
      byId(`-${name}`).textContent = Number.isFinite(value) ? format(value).replace("-", "−") : "–";
    }
    remark.textContent = text;
    remark.hidden = !text;
    chart.draw(viewChoice.selectedIndex, indices);
  }

  function update() {
    const isInRange = (value, place) => value >= data.sliders[place].low && value <= data.sliders[place].high;
    if (factors.every(isInRange)) {
      const evaluation = model.solve(factors);
      show(evaluation, remarkOn(evaluation), evaluation.indices);
    } else {
      show({}, "Give each factor a value within the range of its slider.", []);
    }
  }

  function preset(probe) {
    factors = probe.values.slice();
    factors.forEach((value, place) => {
      const rounded = Number(value.toPrecision(FACTOR_DIGITS));
      ranges[place].value = rounded;
      fields[place].value = rounded;
    });
    chart.resetAxis();
    update();
  }

  function follow(inputs, twins) {
    inputs.forEach((input, place) =>
      input.addEventListener("input", () => {
        factors[place] = input.valueAsNumber;
        twins[place].value = input.value;
        section.classList.remove("untried");
        update();
      }),
    );
  }

  follow(ranges, fields);
  follow(fields, ranges);
  for (const button of box.querySelectorAll("button")) {
    button.addEventListener("click", () => preset(data.probes[button.value]));
  }
  viewChoice.addEventListener("change", update);
  preset(data.probes[0]);
})();
