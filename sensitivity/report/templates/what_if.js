// The what-if panel. Each change goes to the model, and its answer comes back to the page.
//
// The data comes from epq/what_if_data.py or user/what_if.py, as JSON:
//
//   programs        The traced formulas, which formulas.js runs.
//   inputs          For each, its name, label, unit and valid range, and any span in the study.
//   outputs         For each that the map can show, its name, label and unit.
//   subjects        The starting values of each product. A function has just one entry.
//   axes            The names of the two inputs that the map starts with.
//   colours         The map's colour scale.
//   plans           For the built-in model only: what comparison.js needs.
//   recommendation  Only if the study asks for a plan: what recommendation.js needs.

// Finds a part of what_if.html. It is null if this page has no such part.
const part = (name) => document.getElementById(`what-if-${name}`);

// The one place where the script tells the kinds of model apart.
function chooseModelClass(data) {
  if (data.recommendation) return LiveRecommendation;
  return data.plans ? LiveComparison : LiveFunction;
}

function showTable({ header = [], rows = [], notes = [] }, table, paragraph) {
  const headerCells = header.map((text, column) =>
    createElement("th", { className: column ? "number" : "" }, text),
  );
  table.replaceChildren(createElement("tr", {}, ...headerCells), ...rows.map(createRow));
  paragraph.textContent = joinSentences(notes);
}

function createRow({ label, cells }) {
  const row = createElement("tr", {}, createElement("td", {}, label));
  for (const { name, value, digits } of cells) {
    const id = `what-if-value-${name}`;
    const number = createElement("data", { value, id }, formatNumber(value, digits));
    row.append(createElement("td", { className: "number" }, number));
  }
  return row;
}

// The two lists that choose the map's inputs. They never both have the same one.
class AxisChooser {
  constructor(inputs, firstNames, onChange) {
    this.names = inputs.map((input) => input.name);
    this.lists = [part("x"), part("y")];
    this.positions = firstNames.map((name) => this.names.indexOf(name));
    this.lists.forEach((list, axis) => {
      list.append(...inputs.map((input) => new Option(input.label, input.name)));
      list.addEventListener("change", () => {
        this.choose(axis, list.selectedIndex);
        onChange();
      });
    });
    this.show();
  }

  choose(axis, position) {
    const isOnOtherAxis = position === this.positions[1 - axis];
    if (isOnOtherAxis) this.positions.reverse();
    this.positions[axis] = position;
    this.show();
  }

  // Replaces an input, if it is chosen, by the first of its substitutes that is not.
  replace(name, substitutes) {
    const replaced = this.names.indexOf(name);
    const candidates = substitutes.map((substitute) => this.names.indexOf(substitute));
    const free = candidates.find((position) => !this.positions.includes(position));
    this.positions = this.positions.map((position) => (position === replaced ? free : position));
    this.show();
  }

  show() {
    this.lists.forEach((list, axis) => {
      list.selectedIndex = this.positions[axis];
    });
  }
}

class WhatIfPanel {
  constructor(data) {
    this.data = data;
    this.ModelClass = chooseModelClass(data);
    this.map = new LiveMap(part("map"), data.colours);
    this.model = new this.ModelClass(data, data.subjects[0]);
    this.controls = [];
    this.pendingFrame = 0;

    // Limits come after all other inputs, so an input has the same position among the controls.
    const mappable = this.model.inputs.filter((input) => !input.isLimit);
    this.axisChooser = new AxisChooser(mappable, data.axes, () => this.update());
    part("chart").hidden = mappable.length < 2;
  }

  start() {
    this.connectLists();
    this.connectMap();
    part("reset").addEventListener("click", () => this.reset());
    part("copy")?.addEventListener("click", () => this.copyStudyFile());
    part("panel").hidden = false;
    this.reset();
    new ResizeObserver(() => this.update()).observe(part("map"));
  }

  connectLists() {
    const { outputs, subjects } = this.data;
    part("output").append(...outputs.map((output) => new Option(captionOf(output), output.name)));
    part("output").addEventListener("change", () => this.update());
    part("product")?.append(...subjects.map((product) => new Option(product.name)));
    part("product")?.addEventListener("change", () => this.reset());
    for (const name of this.ModelClass.SETTINGS) {
      part(name).addEventListener("change", () => {
        this.model.values[name] = part(name).value;
        this.update();
      });
    }
  }

  connectMap() {
    part("map").addEventListener("pointermove", (event) => this.describePointedValue(event));
    part("map").addEventListener("pointerleave", () => this.update());
    part("map").addEventListener("click", (event) => {
      this.pointedValues(event)?.forEach((value, axis) => this.axes[axis].setValue(value));
      this.update();
    });
  }

  // Starts again from the report's values of the chosen product.
  reset() {
    const product = this.data.subjects[part("product")?.selectedIndex ?? 0];
    const model = new this.ModelClass(this.data, product);
    this.model = model;
    this.controls = model.inputs.map(
      (input, index) =>
        new InputControl(model, input, `what-if-input-${index}`, () => this.update()),
    );
    part("inputs").replaceChildren();
    part("limits")?.replaceChildren();
    for (const { input, row } of this.controls)
      part(input.isLimit ? "limits" : "inputs").append(row);

    for (const name of this.ModelClass.SETTINGS) part(name).value = model.values[name];
    for (const [name, substitutes] of Object.entries(model.axisSubstitutes)) {
      this.axisChooser.replace(name, substitutes);
    }
    this.update();
  }

  // Shows the answer for the present values. An error leaves nothing of the last answer.
  update() {
    const { model, controls } = this;
    for (const control of controls) control.refresh();
    const error = controls.find((control) => control.error)?.error || model.combinationError();
    const answer = error ? {} : model.answer();

    const ambiguityNotes = controls.map((control) => control.ambiguityNote);
    part("headline").textContent = error || joinSentences([...ambiguityNotes, answer.headline]);
    part("headline").className = error ? "error" : "";
    showTable(answer, part("table"), part("remarks"));
    if (part("plan")) showTable(answer.plan ?? {}, part("plan"), part("plan-remarks"));
    if (part("study")) {
      part("copy").disabled = Boolean(error);
      part("study").textContent = error ? "" : model.studyFile();
      part("copied").textContent = "";
    }

    // The map takes longest, so it is drawn at most once for each frame.
    cancelAnimationFrame(this.pendingFrame);
    this.pendingFrame = requestAnimationFrame(() => (error ? this.map.clear() : this.drawMap()));
  }

  // The controls of the map's two inputs.
  get axes() {
    return this.axisChooser.lists.map((list) => this.controls[list.selectedIndex]);
  }

  get mappedOutput() {
    return this.data.outputs[part("output").selectedIndex];
  }

  // The mapped output where the map's inputs have these values. `x` may be an array.
  outputAt(x, y) {
    const [xAxis, yAxis] = this.axes;
    const { name } = this.mappedOutput;
    return this.model.results({ [xAxis.name]: x, [yAxis.name]: y }, [name])[name];
  }

  drawMap() {
    if (this.controls.length < 2) return;
    const { model, axes } = this;
    const output = this.mappedOutput?.name;
    const marked = axes.map((axis) => model.shownValue(axis.name));
    this.map.draw(axes, marked, (xs, y) => this.outputAt(xs, y), model.isSigned(output));
    part("pointed").textContent = model.mapLegend(output);
  }

  // The values under the pointer as the sliders can take them, so that a click gives exactly what
  // was pointed at. They are undefined off the map.
  pointedValues(event) {
    return this.map.valuesUnder(event)?.map((value, axis) => this.axes[axis].snap(value));
  }

  describePointedValue(event) {
    const point = this.pointedValues(event);
    if (!point) return;
    const where = this.axes.map(
      (axis, index) => `${axis.input.label} ${axis.formatTick(point[index])}`,
    );
    const value = this.outputAt(...point);
    const result = Number.isNaN(value)
      ? "no value"
      : `${formatNumber(value)} ${this.mappedOutput.unit}`;
    part("pointed").textContent = `${where.join(" · ")}: ${result}`;
  }

  async copyStudyFile() {
    try {
      await navigator.clipboard.writeText(this.model.studyFile());
      part("copied").textContent =
        "Copied. Save it as study.toml, and run: sensitivity report study.toml";
    } catch {
      part("study").parentElement.open = true;
      getSelection().selectAllChildren(part("study"));
      part("copied").textContent =
        "This browser does not allow copying. Copy the selected text below.";
    }
  }
}

new WhatIfPanel(JSON.parse(part("data").textContent)).start();
