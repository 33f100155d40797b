// The what-if's controls. Each change goes to the subject, and its answer comes back to the page.

(() => {
  const part = (name) => document.getElementById(`what-if-${name}`);
  const data = JSON.parse(part("data").textContent);
  const map = new LiveMap(part("map"), data.colours);
  const SETTINGS = data.plans ? ["compare", "expectation"] : [];
  const Subject = data.recommendation ? RecommendationSubject : data.plans ? ComparisonSubject : FunctionSubject;
  let subject, controls, pendingFrame;

  function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  // A field and a slider for one input. It also serves as an axis of the map.
  class Control {
    constructor(input) {
      Object.assign(this, { input, name: input.name, title: captionOf(input), isStepped: input.valid.whole });
      this.text = input.text ?? ((value) => number(value));
      const id = `what-if-input-${controls.length}`;
      this.field = input.describe
        ? element("output", { id })
        : element("input", { id, name: input.name, inputMode: input.valid.low < 0 ? "text" : "decimal", autocomplete: "off" });
      if (data.plans && input.name === "lot_size") this.field.placeholder = "the best";
      if (input.isLimit) this.field.placeholder = "none";
      this.slider = element("input", { type: "range", name: input.name, ariaLabel: this.title });
      const label = element("label", { htmlFor: id }, input.label, element("small", {}, input.unit ?? ""));
      this.row = element("div", { className: "input" }, label, this.field, this.slider);
      this.field.addEventListener("input", () => this.typed());
      this.slider.addEventListener("input", () => {
        this.set(this.slider.valueAsNumber);
        update();
      });
      this.span(...subject.reach(input));
      this.set(subject.values[input.name]);
    }

    // The ends lie on round steps, and within what is valid.
    span(low, high) {
      const { valid } = this.input;
      const step = valid.whole ? 1 : roundStep((high - low) / 400 || 1);
      const first = Math.floor(low / step + 1e-9) * step;
      this.low = tidy(first < valid.low ? first + step : first);
      this.high = tidy(Math.min(Math.ceil(high / step - 1e-9) * step, valid.high));
      Object.assign(this.slider, { min: this.low, max: this.high, step: (this.step = tidy(step)) });
    }

    set(value) {
      subject.values[this.name] = value;
      this.field.value = this.input.describe?.(value) ?? (value === null ? "" : this.isStepped ? value : Number(value.toPrecision(7)));
      this.slider.ariaValueText = this.field.value;
      this.fault = this.reading = "";
    }

    typed() {
      const text = this.field.value.trim();
      const { high, words } = this.input.valid;
      const value = text ? typedNumber(text, high === 1) : null;
      const remedy = Number.isNaN(value) ? "a number with a decimal point, such as 0.5" : value > high && high > 1 ? `at most ${high}` : words;
      this.reading = hasTwoReadings(text) ? `${this.input.label} is read as ${value}.` : "";
      const isValid = subject.isValid(this.input, value) && (value !== null || data.plans);
      this.fault = isValid ? "" : `${this.input.label} is ${text || "empty"}, but must be ${remedy}.`;
      if (isValid) {
        subject.values[this.name] = value;
        this.slider.ariaValueText = text;
        const shown = subject.shown(this.name);
        this.span(...subject.reach(this.input, shown));
      }
      update();
    }

    refresh() {
      const shown = subject.shown(this.name);
      if (shown && (shown < this.low - this.step || shown > this.high)) this.span(...subject.reach(this.input));
      this.slider.value = shown;
      this.field.ariaInvalid = Boolean(this.fault);
      this.field.disabled = this.slider.disabled = subject.isIdle(this.name);
      if (this.field.disabled && this.fault) this.set(subject.values[this.name]);
      this.row.classList.toggle("changed", subject.values[this.name] !== this.start);
    }
  }

  function open(given) {
    subject = new Subject(data, given);
    controls = [];
    for (const input of subject.inputs) controls.push(Object.assign(new Control(input), { start: subject.values[input.name] }));
    const rows = (isLimit) => controls.filter(({ input }) => Boolean(input.isLimit) === isLimit).map(({ row }) => row);
    part("inputs").replaceChildren(...rows(false));
    part("limits")?.replaceChildren(...rows(true));
    for (const name of SETTINGS) part(name).value = subject.values[name];
    if (data.plans && !subject.values.rework_rate) replaceAxis("rework_rate", ["production_rate", "demand"]);
    update();
  }

  function show({ header = [], rows = [], remarks = [] }, table, paragraph) {
    const cell = ([name, value, digits]) =>
      element("td", { className: "number" }, element("data", { value, id: `what-if-value-${name}` }, number(value, digits)));
    table.replaceChildren(
      element("tr", {}, ...header.map((text, at) => element("th", { className: at ? "number" : "" }, text))),
      ...rows.map(([label, ...cells]) => element("tr", {}, element("td", {}, label), ...cells.map(cell))),
    );
    paragraph.textContent = remarks.filter(Boolean).join(" ");
  }

  function update() {
    for (const control of controls) control.refresh();
    const complaint = controls.find((control) => control.fault)?.fault || subject.complaint();
    const answer = complaint ? { headline: complaint } : subject.answer();
    const said = [...controls.map((control) => !complaint && control.reading), answer.headline];
    Object.assign(part("headline"), { textContent: said.filter(Boolean).join(" "), className: complaint ? "fault" : "" });
    show(answer, part("table"), part("remarks"));
    if (data.recommendation) show(answer.plan ?? {}, part("plan"), part("plan-remarks"));
    if (data.plans) {
      part("copy").disabled = Boolean(complaint);
      part("study").textContent = complaint ? "" : subject.studyFile();
      part("copied").textContent = "";
    }
    cancelAnimationFrame(pendingFrame);
    pendingFrame = requestAnimationFrame(() => (complaint ? map.clear() : drawMap()));
  }

  const axes = () => ["x", "y"].map((name) => controls[part(name).selectedIndex]);
  const mapped = () => data.outputs[part("output").selectedIndex];

  function valueAt(x, y) {
    const [[across, up], { name }] = [axes(), mapped()];
    return subject.results({ [across.name]: x, [up.name]: y }, [name])[name];
  }

  function drawMap() {
    if (controls.length < 2) return;
    const isSaving = Boolean(data.plans) && mapped().name === "saving";
    map.draw(axes(), axes().map((axis) => subject.shown(axis.name)), valueAt, isSaving);
    part("pointed").textContent = isSaving
      ? "Blue: policy n+1 is cheaper. Orange: policy n is. Hatched: n+1 is not feasible."
      : "Hatched: there is no value.";
  }

  // The nearest values that the sliders can take, so that a click gives what was pointed at.
  const pointedAt = (event) =>
    map.pointedAt(event)?.map((value, at) => {
      const { low, step } = axes()[at];
      return Math.max(low, tidy(Math.round(value / step) * step));
    });

  part("map").addEventListener("pointermove", (event) => {
    const point = pointedAt(event);
    if (!point) return;
    const where = axes().map((axis, at) => `${axis.input.label} ${axis.text(point[at])}`);
    const value = valueAt(...point);
    part("pointed").textContent = `${where.join(" · ")}: ${Number.isNaN(value) ? "no value" : `${number(value)} ${mapped().unit}`}`;
  });
  part("map").addEventListener("pointerleave", update);
  part("map").addEventListener("click", (event) => {
    pointedAt(event)?.forEach((value, at) => axes()[at].set(value));
    update();
  });

  const inputs = new Subject(data, data.subjects[0]).inputs.filter((input) => !input.isLimit);
  let chosen = (data.axes ?? []).map((name) => inputs.findIndex((input) => input.name === name));
  ["x", "y"].forEach((name, at) => {
    part(name).append(...inputs.map((input) => new Option(input.label, input.name)));
    part(name).selectedIndex = chosen[at];
    part(name).addEventListener("change", ({ target: { selectedIndex } }) => {
      if (selectedIndex === chosen[1 - at]) chosen.reverse(); // the other axis's input: they swap
      chosen[at] = selectedIndex;
      [part("x").selectedIndex, part("y").selectedIndex] = chosen;
      update();
    });
  });
  part("output").append(...data.outputs.map((output) => new Option(captionOf(output), output.name)));
  part("output").addEventListener("change", update);
  for (const name of SETTINGS) {
    part(name).addEventListener("change", () => {
      subject.values[name] = part(name).value;
      update();
    });
  }

  function replaceAxis(name, others) {
    const placeOf = (wanted) => inputs.findIndex((input) => input.name === wanted);
    const free = others.map(placeOf).find((place) => !chosen.includes(place));
    chosen = chosen.map((place) => (place === placeOf(name) ? free : place));
    [part("x").selectedIndex, part("y").selectedIndex] = chosen;
  }

  const reset = () => open(data.subjects[part("product")?.selectedIndex ?? 0]);
  part("product")?.append(...data.subjects.map((each) => new Option(each.name)));
  part("product")?.addEventListener("change", reset);
  part("reset").addEventListener("click", reset);
  part("copy")?.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(subject.studyFile());
      part("copied").textContent = "Copied. Save it as study.toml, and run: sensitivity report study.toml";
    } catch {
      part("study").parentElement.open = true;
      getSelection().selectAllChildren(part("study"));
      part("copied").textContent = "This browser does not allow copying. Copy the selected text below.";
    }
  });

  part("panel").hidden = false;
  part("chart").hidden = inputs.length < 2;
  reset();
  new ResizeObserver(update).observe(part("map"));
})();
