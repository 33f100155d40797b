// What the what-if is about: a user's function, or a product's two policies. Neither holds a formula.

class FunctionSubject {
  constructor(data, given) {
    Object.assign(this, { data, given, values: { ...given.values } });
  }

  // The value of a switch or a label is its place among the choices.
  get inputs() {
    return this.data.inputs.map((input) => {
      const text = (place) => input.choices[place];
      return input.choices ? { ...input, text, describe: text } : input;
    });
  }

  // With some values changed, each to a number or an array.
  results(changes = {}, wanted = undefined) {
    return evaluate(this.data.programs.function, { ...this.values, ...changes }, wanted);
  }

  shown(name) {
    return this.values[name];
  }

  isValid({ valid }, value) {
    return value >= valid.low && value <= valid.high && (!valid.whole || Number.isInteger(value));
  }

  // The ends of an input's slider, before any typed value widens it.
  reach({ name, valid, span }, middle = this.shown(name) || 0) {
    const size = Math.abs(middle) || 1;
    const ends = valid.whole ? [middle - Math.max(size, 4), middle + Math.max(size, 5)] : [middle - 0.8 * size, middle + size];
    return [Math.max(Math.min(ends[0], ...(span ?? [])), valid.low), Math.min(Math.max(ends[1], ...(span ?? [])), valid.high)];
  }

  isIdle() {
    return false;
  }

  complaint() {
    return "";
  }

  answer() {
    const results = this.results();
    const rows = this.data.outputs.map((each) => [captionOf(each), [each.name, results[each.name], 6]]);
    const gaps = rows.some(([, [, value]]) => Number.isNaN(value));
    return { headline: gaps ? "The model gives no value here." : "", header: ["Output", "Value"], rows, remarks: [] };
  }
}

class ComparisonSubject extends FunctionSubject {
  static POLICIES = { n: "policy n", n_plus_1: "policy n+1" };

  constructor(data, given) {
    super(data, given);
    this.law = data.plans.laws[given.law];
    this.moments = new Float64Array(Uint8Array.from(atob(this.law.moments), (each) => each.charCodeAt(0)).buffer);
    this.values.defect = this.law.start;
  }

  get inputs() {
    const percent = (name, at) => `${number(100 * this.moment(name, at), 3)} %`;
    const defect = {
      name: "defect",
      label: "Highest defect rate",
      valid: { low: 0, high: this.law.factors.length - 1, whole: true },
      text: (at) => percent("worst_rate", at),
      describe: (at) => `${percent("worst_rate", at)}, mean ${percent("mean_rate", at)}`,
    };
    return this.data.inputs.flatMap((each) => (each.name === "rework_rate" ? [each, defect] : [each]));
  }

  moment(name, at) {
    const { moments } = this.data.plans;
    const one = (position) => this.moments[position * moments.length + moments.indexOf(name)];
    return at.length ? at.map(one) : one(at);
  }

  // The values as the formulas take them.
  modelInputs(changes) {
    const inputs = { ...this.values, ...changes };
    for (const name of this.data.plans.moments) inputs[name] = this.moment(name, inputs.defect);
    // A rework rate of 0 is one that is not set. Any will do, but only while nothing is reworked.
    if (inputs.rework_rate === 0) {
      const reworked = apply("multiply", [inputs.worst_rate, apply("subtract", [1, inputs.scrap_share])]);
      inputs.rework_rate = apply("where", [reworked, NaN, inputs.production_rate]);
    }
    return inputs;
  }

  results(changes = {}, wanted = undefined) {
    const inputs = this.modelInputs(changes);
    const lot = inputs.lot_size === null ? "free" : "fixed";
    return evaluate(this.data.programs[`${inputs.compare} ${inputs.expectation} ${lot}`], inputs, wanted);
  }

  // A lot size that is left empty stands at the best one.
  shown(name) {
    if (name !== "lot_size" || this.values.lot_size !== null) return this.values[name];
    const results = this.results();
    return results[results.early_wins ? "lot_size_n_plus_1" : "lot_size_n"] || this.values.demand;
  }

  isValid(input, value) {
    const mayLack = { lot_size: null, rework_rate: 0 };
    return value === mayLack[input.name] || (value !== null && super.isValid(input, value));
  }

  reach(input) {
    const { name, valid, scale } = input;
    if (name === "defect" || valid.high === 1) return [valid.low, valid.high];
    if (this.shown(name)) return super.reach(input);
    if (name === "rework_rate") return super.reach(input, this.values.demand);
    return [0, Math.max((scale && this.values[scale[0]] * scale[1]) || 1, ...(input.span ?? []))];
  }

  isIdle(name) {
    return name === "installments" && this.values.compare === "best";
  }

  complaint() {
    const { setup_cost, shipment_cost, rework_rate, scrap_share, defect } = this.values;
    if (!setup_cost && !shipment_cost) return "The setup cost and the shipment cost are both 0. Make one of them positive.";
    const needsRework = this.moment("worst_rate", defect) > 0 && scrap_share < 1;
    return needsRework && !rework_rate ? "The rework rate is 0, but there are defects. Say how fast they are reworked." : "";
  }

  amount(value) {
    return this.data.plans.money.join(value >= 1 && value < 100 ? value.toFixed(2) : number(value, 3));
  }

  money(value) {
    return `${this.amount(value)} ${this.data.plans.perTime}`;
  }

  answer() {
    const results = this.results();
    const both = (name, factor = 1, digits = 4) =>
      ["n", "n_plus_1"].map((policy) => [`${name}_${policy}`, factor * results[`${name}_${policy}`], digits]);
    const table = {
      header: ["", "Policy n", "Policy n+1"],
      rows: [
        [`Cost (${this.data.outputs[0].unit})`, ...both("cost")],
        ["Lot size (items)", ...both("lot_size")],
        ["Installments", ...both("installments")],
        ["Cycle (days)", ...both("cycle_time", this.data.plans.days, 3)],
      ],
    };
    const reason = this.reason(results);
    if (Number.isNaN(results.cost_n)) return { headline: "Neither policy is feasible.", ...table, remarks: [reason] };

    const [policy, other] = results.early_wins ? ["n_plus_1", "n"] : ["n", "n_plus_1"];
    const [lot, count, cost] = ["lot_size", "installments", "cost"].map((name) => results[`${name}_${policy}`]);
    const shipments = shipmentsInWords(results.early_wins, count);
    const isTie = Math.abs(results.saving) <= this.data.plans.tie * results.cost_n;
    const saving = isTie ? "Both cost the same." : `That saves ${this.money(Math.abs(results.saving))} over ${ComparisonSubject.POLICIES[other]}.`;
    const lots = `lots of ${number(lot, lot < 1 ? 2 : 1)} items${this.values.scrap_share || this.values.rework_failure_share ? " started" : ""}`;
    const verdict = reason ? "is the only feasible one of the two" : "is the cheaper of the two";
    const plan = `${capitalized(ComparisonSubject.POLICIES[policy])} ${verdict}: ${lots}, delivered in ${shipments}.`;
    return { headline: reason ? plan : `${plan} ${saving}`, ...table, remarks: [reason, this.withoutEarly(cost)] };
  }

  reason(results) {
    const { reasons, scrapRemedy, digits, slack } = this.data.plans;
    const text = (reasons[results.status] ?? "") + (results.status > 1 && this.values.scrap_share ? scrapRemedy : "");
    return text.replace(/\{(\w+)\}/g, (_, name) => {
      // A limit is rounded to its feasible side, so that the printed value really works.
      const side = { least: 1, most: -1 }[name.split("_")[0]];
      if (!side) return number(results[name], name === "worst_percent" ? 4 : digits);
      const step = 10 ** Math.min(0, Math.floor(Math.log10(results[name])) + 1 - digits);
      return number(side * Math.ceil((side * results[name] * (1 - side * slack)) / step) * step, digits);
    });
  }

  withoutEarly(cost) {
    if (this.values.compare !== "same_shipments") return "";
    const gain = cost - this.results({ compare: "same_installments" }).cost_n;
    if (!(gain > this.data.plans.tie * cost)) return "";
    return `With the installments entered and no early shipment, the cost would be ${this.money(gain)} less.`;
  }

  studyFile() {
    const factor = this.law.factors[this.values.defect];
    const scaled = Object.entries(this.law.scaled).map(([name, value]) => [name, factor === 1 ? value : tidy(value * factor)]);
    const names = [...this.data.inputs.map((each) => each.name), "compare", "expectation", "max_installments"];
    return [
      this.given.heading,
      "\n[scenario]",
      ...tomlLines(Object.fromEntries(names.map((name) => [name, this.values[name]]))),
      `defect = { ${[this.law.others, ...tomlLines(Object.fromEntries(scaled))].join(", ")} }`,
      "",
    ].join("\n");
  }
}

const tomlLines = (values) =>
  Object.entries(values)
    .filter(([, value]) => value !== null)
    .map(([name, value]) => `${name} = ${Math.abs(value) >= 1e15 ? value.toExponential() : JSON.stringify(value)}`);

const counted = (count, noun) => `${number(count, 8)} ${noun}${count === 1 ? "" : "s"}`;
const shipmentsInWords = (isEarly, count) => `${isEarly ? "one early shipment and " : ""}${counted(count, "installment")}`;
const capitalized = (text) => text[0].toUpperCase() + text.slice(1);
const captionOf = ({ label, unit }) => (unit ? `${label} (${unit})` : label);
