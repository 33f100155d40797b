// The built-in model, with its two policies compared. The sentences follow model/epq/comparison.py.

const POLICY_NAMES = { n: "policy n", n_plus_1: "policy n+1" };

function describeShipments(hasEarlyShipment, installments) {
  const later = counted(installments, "installment");
  return hasEarlyShipment ? `one early shipment and ${later}` : later;
}

// The value `defect` is the position of a slider, which scales the whole defect distribution.
class LiveComparison extends LiveModel {
  static SETTINGS = ["compare", "expectation"];

  constructor(data, product) {
    super(data, product);
    this.tolerance = data.plans.tie; // costs that differ by less than this share are equal
    this.daysPerTimeUnit = data.plans.days;
    this.defectSlider = data.plans.laws[product.law];
    const bytes = Uint8Array.from(atob(this.defectSlider.moments), (byte) => byte.charCodeAt(0));
    this.moments = new Float64Array(bytes.buffer); // a row for each position of the slider
    this.values.defect = this.defectSlider.start;
  }

  get inputs() {
    return this.data.inputs.flatMap((input) => {
      if (input.name === "rework_rate") return [input, this.defectInput];
      if (input.name === "lot_size") return [{ ...input, placeholder: "the best" }];
      return [input];
    });
  }

  get defectInput() {
    const percent = (name, position) => `${formatNumber(100 * this.moment(name, position), 3)} %`;
    return {
      name: "defect",
      label: "Highest defect rate",
      valid: { low: 0, high: this.defectSlider.factors.length - 1, whole: true },
      formatTick: (position) => percent("worst_rate", position),
      describe: (position) =>
        `${percent("worst_rate", position)}, mean ${percent("mean_rate", position)}`,
    };
  }

  // A moment of the defect rate, at one position of its slider or at an array of them.
  moment(name, positions) {
    const names = this.data.plans.moments;
    const column = names.indexOf(name);
    const momentAt = (position) => this.moments[position * names.length + column];
    return positions.length ? positions.map(momentAt) : momentAt(positions);
  }

  // The values as the formulas take them.
  formulaInputs(changes) {
    const inputs = { ...this.values, ...changes };
    for (const name of this.data.plans.moments) inputs[name] = this.moment(name, inputs.defect);
    // A rework rate of 0 is one that is not set. Any will do, but only while nothing is reworked.
    if (inputs.rework_rate === 0) {
      const reworkedShare = apply("subtract", [1, inputs.scrap_share]);
      const reworked = apply("multiply", [inputs.worst_rate, reworkedShare]);
      inputs.rework_rate = apply("where", [reworked, NaN, inputs.production_rate]);
    }
    return inputs;
  }

  results(changes = {}, wanted = undefined) {
    const inputs = this.formulaInputs(changes);
    const lotSize = inputs.lot_size === null ? "free" : "fixed";
    const program = this.data.programs[`${inputs.compare} ${inputs.expectation} ${lotSize}`];
    return evaluate(program, inputs, wanted);
  }

  // A lot size that is left empty stands at the best one, or without any at the demand.
  shownValue(name) {
    if (name !== "lot_size" || this.values.lot_size !== null) return this.values[name];
    const results = this.results();
    const best = results.early_wins ? results.lot_size_n_plus_1 : results.lot_size_n;
    return best || this.values.demand;
  }

  isValid(input, value) {
    const unsetValues = { lot_size: null, rework_rate: 0 };
    return value === unsetValues[input.name] || super.isValid(input, value);
  }

  sliderEnds(input) {
    const { name, valid, scale, span } = input;
    const isShare = valid.high === 1;
    if (name === "defect" || isShare) return [valid.low, valid.high];
    if (this.shownValue(name)) return super.sliderEnds(input);

    // A value of 0 gives no scale, so the slider takes one from another input.
    if (name === "rework_rate") return this.sliderEndsAround(input, this.values.demand);
    let high = 1;
    if (scale) {
      const [otherCost, factor] = scale;
      high = this.values[otherCost] * factor || 1;
    }
    return [0, Math.max(high, ...(span ?? []))];
  }

  isIgnored(name) {
    return name === "installments" && this.values.compare === "best";
  }

  get axisSubstitutes() {
    return this.values.rework_rate ? {} : { rework_rate: ["production_rate", "demand"] };
  }

  combinationError() {
    const { setup_cost, shipment_cost, rework_rate, scrap_share, defect } = this.values;
    if (!setup_cost && !shipment_cost) {
      return "The setup cost and the shipment cost are both 0. Make one of them positive.";
    }
    const needsRework = this.moment("worst_rate", defect) > 0 && scrap_share < 1;
    if (needsRework && !rework_rate) {
      return "The rework rate is 0, but there are defects. Say how fast they are reworked.";
    }
    return "";
  }

  isSigned(output) {
    return output === "saving";
  }

  mapLegend(output) {
    if (output !== "saving") return super.mapLegend(output);
    return "Blue: policy n+1 is cheaper. Orange: policy n is. Hatched: n+1 is not feasible.";
  }

  // Writes an amount, as in "$13,064 a year".
  moneyPerTime(amount) {
    const { money, perTime } = this.data.plans;
    const [beforeDigits, afterDigits] = money;
    const digits = amount >= 1 && amount < 100 ? amount.toFixed(2) : formatNumber(amount, 3);
    return `${beforeDigits}${digits}${afterDigits} ${perTime}`;
  }

  answer() {
    const results = this.results();
    const table = this.policyTable(results);
    const reason = this.explainInfeasibility(results);
    if (Number.isNaN(results.cost_n)) {
      return { headline: "Neither policy is feasible.", ...table, notes: [reason] };
    }

    const policy = results.early_wins ? "n_plus_1" : "n";
    const name = capitalize(POLICY_NAMES[policy]);
    const plan = this.describePolicy(results, policy);
    const headline = reason
      ? `${name} is the only feasible one of the two: ${plan}.`
      : `${name} is the cheaper of the two: ${plan}. ${this.describeSaving(results)}`;
    const notes = [reason, this.suggestNoEarlyShipment(results[`cost_${policy}`])];
    return { headline, ...table, notes };
  }

  policyTable(results) {
    const row = (label, figure, { factor = 1, digits = 4 } = {}) => {
      const names = Object.keys(POLICY_NAMES).map((policy) => `${figure}_${policy}`);
      return {
        label,
        cells: names.map((name) => ({ name, value: factor * results[name], digits })),
      };
    };
    const moneyUnit = this.data.outputs[0].unit;
    return {
      header: ["", "Policy n", "Policy n+1"],
      rows: [
        row(`Cost (${moneyUnit})`, "cost"),
        row("Lot size (items)", "lot_size"),
        row("Installments", "installments"),
        row("Cycle (days)", "cycle_time", { factor: this.daysPerTimeUnit, digits: 3 }),
      ],
    };
  }

  describePolicy(results, policy) {
    const lotSize = results[`lot_size_${policy}`];
    const hasScrap = this.values.scrap_share || this.values.rework_failure_share;
    const items = hasScrap ? "items started" : "items";
    const shipments = describeShipments(policy === "n_plus_1", results[`installments_${policy}`]);
    const digits = lotSize < 1 ? 2 : 1;
    return `lots of ${formatNumber(lotSize, digits)} ${items}, delivered in ${shipments}`;
  }

  describeSaving(results) {
    const saving = Math.abs(results.saving);
    if (saving <= this.tolerance * results.cost_n) return "Both cost the same.";
    const dearer = results.early_wins ? POLICY_NAMES.n : POLICY_NAMES.n_plus_1;
    return `That saves ${this.moneyPerTime(saving)} over ${dearer}.`;
  }

  // Fills in the sentences of model/epq/feasibility.py. It is empty if both policies are feasible.
  explainInfeasibility(results) {
    const { reasons, scrapRemedy } = this.data.plans;
    let template = reasons[results.status] ?? "";
    if (results.status > 1 && this.values.scrap_share) template += scrapRemedy;
    return template.replace(/\{(\w+)\}/g, (_, name) => this.formatReasonField(name, results[name]));
  }

  // A limit is rounded to its feasible side, so that the printed value really works.
  formatReasonField(name, value) {
    const { digits, slack } = this.data.plans;
    const direction = { least: 1, most: -1 }[name.split("_")[0]];
    if (!direction) return formatNumber(value, name === "worst_percent" ? 4 : digits);
    const step = 10 ** Math.min(0, Math.floor(Math.log10(value)) + 1 - digits);
    const steps = Math.ceil((direction * value * (1 - direction * slack)) / step);
    return formatNumber(direction * steps * step, digits);
  }

  // With equal shipments, policy n has one installment more than was entered, and may do better
  // without it.
  suggestNoEarlyShipment(cost) {
    if (this.values.compare !== "same_shipments") return "";
    const gain = cost - this.results({ compare: "same_installments" }).cost_n;
    if (!(gain > this.tolerance * cost)) return "";
    const amount = this.moneyPerTime(gain);
    return `With the installments entered and no early shipment, the cost would be ${amount} less.`;
  }

  // The text of a study file with the entered values.
  studyFile() {
    const names = this.data.inputs.map((input) => input.name);
    names.push("compare", "expectation", "max_installments");
    const scenario = Object.fromEntries(names.map((name) => [name, this.values[name]]));
    const lines = [this.product.heading, "", "[scenario]", ...tomlLines(scenario)];
    lines.push(`defect = { ${this.defectEntries().join(", ")} }`, "");
    return lines.join("\n");
  }

  defectEntries() {
    const { factors, scaled, others } = this.defectSlider;
    const factor = factors[this.values.defect];
    const rates = {};
    for (const [name, rate] of Object.entries(scaled)) {
      rates[name] = factor === 1 ? rate : withoutNoise(rate * factor);
    }
    return [others, ...tomlLines(rates)];
  }
}
