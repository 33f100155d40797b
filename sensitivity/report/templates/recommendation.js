// The cheapest allowed plan, ahead of the comparison. It tries the traced formulas at each count.

class RecommendationSubject extends ComparisonSubject {
  static MOST_TRIED = 2000; // counts of installments

  constructor(data, given) {
    super(data, given);
    this.about = data.recommendation;
    for (const { name } of this.about.limits) this.values[name] = given.limits?.[name] ?? null;
    if (this.values.max_cycle_time) this.values.max_cycle_time = Number((this.values.max_cycle_time * data.plans.days).toPrecision(15));
  }

  get inputs() {
    return [...super.inputs, ...this.about.limits];
  }

  isValid(input, value) {
    return (input.isLimit && value === null) || super.isValid(input, value);
  }

  // A limit that is not set gets a slider around what the plan has now.
  reach(input) {
    if (!input.isLimit) return super.reach(input);
    const plan = this.cheapest() ?? { lot_size: this.values.demand, installments: 1 };
    const usual = { max_cycle_time: 365, min_installments: 5, lot_multiple: plan.lot_size / 4 }[input.name] ?? plan.lot_size;
    return [Math.ceil(input.valid.low), Math.ceil(2 * Math.max(this.values[input.name] ?? 0, usual, 1))];
  }

  // The limits that are set, in the order in which they are named.
  get limits() {
    return Object.keys(this.about.limitWords).filter((name) => this.values[name] !== null);
  }

  planInputs(lifted = []) {
    const inputs = this.modelInputs({ customer_stock_is_free: Number(this.given.isStockFree) });
    for (const name of Object.keys(this.about.limitWords)) {
      if (inputs[name] === null || lifted.includes(name)) inputs[name] = NaN;
    }
    inputs.max_cycle_time /= this.data.plans.days;
    return inputs;
  }

  lots(isEarly, tried, inputs) {
    return evaluate(this.about.programs[isEarly ? "n_plus_1" : "n"], { ...inputs, tried });
  }

  // Without the `lifted` limits. A tie takes policy n, and the fewest installments.
  cheapest(lifted = []) {
    const inputs = this.planInputs(lifted);
    const fewest = inputs.min_installments || 1;
    const length = Math.min((inputs.max_installments || Infinity) - fewest + 1, RecommendationSubject.MOST_TRIED);
    if (length < 1) return null;
    const counts = Float64Array.from({ length }, (_, at) => fewest + at);
    let best = null;
    for (const isEarly of [0, 1]) {
      const found = this.lots(isEarly, counts, inputs);
      found.lot_cost.forEach((cost, at) => {
        if (cost < (best?.cost ?? Infinity) * (1 - this.data.plans.tie)) {
          best = { isEarly, installments: counts[at], lot_size: found.lot_size[at], cost };
        }
      });
    }
    return best;
  }

  figures({ isEarly, installments, lot_size }) {
    const plan = { plan_is_early: isEarly, plan_installments: installments, plan_lot_size: lot_size };
    return evaluate(this.about.programs.figures, { ...this.planInputs(), ...plan });
  }

  // The plan in use is that of the report, whatever installments and lot size are tried here.
  get today() {
    const { today, values } = this.given;
    return today && { ...today, lot_size: today.lot_size ?? values.lot_size, installments: today.installments ?? values.installments };
  }

  planInUse() {
    if (!this.today) return null;
    const { early_shipment, installments, lot_size } = this.today;
    const lot = lot_size ?? this.values.lot_size ?? this.lots(early_shipment, installments, this.planInputs()).lot_size;
    return this.figures({ isEarly: Number(early_shipment), installments, lot_size: lot });
  }

  answer() {
    const comparison = super.answer();
    if (Number.isNaN(this.results().cost_n)) return { ...comparison, headline: `No plan is feasible. ${comparison.remarks[0]}` };
    const below = { ...comparison, remarks: [comparison.headline, ...comparison.remarks] };
    const choice = this.cheapest();
    const inUse = this.planInUse();
    const broken = this.limits.filter((name) => inUse?.[`breaks_${name}`]);
    const breach = broken.length ? `The plan in use breaks ${this.named(broken)}.` : "";
    if (!choice) return { ...below, headline: this.conflict(), plan: { remarks: [breach] } };

    const best = this.figures(choice);
    const plans = inUse ? { in_use: inUse, best } : { best };
    const cell = (name) => (key) => [`${key}_${name}`, plans[key][name] * (name === "cycle_time" ? this.data.plans.days : 1), 3];
    const plan = {
      header: ["", ...(inUse ? ["In use"] : []), "Recommended"],
      rows: Object.entries(this.about.figures).map(([name, label]) => [label, ...Object.keys(plans).map(cell(name))]),
      remarks: [breach, this.ownShare(best, inUse), ...this.bindingLimits(choice), ...this.cautions(best)],
    };
    return { ...below, headline: this.instruction(best, inUse, broken), plan };
  }

  instruction(best, inUse, broken) {
    const words = (plan) => `lots of ${counted(plan.lot_size, "item")}, each delivered in ${shipmentsInWords(plan.has_early_shipment, plan.installments)}`;
    const make = `Make ${words(best)}.`;
    if (!inUse) return `${make} That costs ${this.money(best.cost)}.`;
    if (Number.isNaN(inUse.lot_size)) return `${make} No lot size is given for the plan in use, and none fits it.`;
    if (Number.isNaN(inUse.cost)) return `${make} The plan in use cannot be run with these values.`;
    const saving = inUse.cost - best.cost;
    if (saving > this.data.plans.tie * best.cost) return `${make} That saves ${this.money(saving)} against the plan in use.`;
    if (!broken.length) return `Keep the plan in use: ${words(inUse)}.`;
    return `${make} That costs ${this.money(Math.abs(saving))} more than the plan in use, which breaks ${this.named(broken)}.`;
  }

  ownShare(best, inUse) {
    const own = inUse?.producer_cost - best.producer_cost;
    if (!(Math.abs(own) > this.data.plans.tie * best.cost)) return "";
    return `The plant's own costs ${own > 0 ? "fall" : "rise"} by ${this.money(Math.abs(own))}.`;
  }

  bindingLimits(choice) {
    const gainWithout = (lifted) => {
      const gain = choice.cost - (this.cheapest(lifted)?.cost ?? choice.cost);
      return gain > this.data.plans.tie * choice.cost ? gain : 0;
    };
    const limits = this.limits.filter((name) => name !== "max_installments");
    const gains = limits.map((name) => [name, gainWithout([name])]).filter(([, gain]) => gain);
    const sentences = gains.map(([name, gain]) => `${capitalized(this.named([name]))} costs ${this.money(gain)}.`);
    const together = gainWithout(limits);
    if (together && gains[0]?.[1] !== together) sentences.push(`Without any limit, the plan would cost ${this.money(together)} less.`);
    return sentences;
  }

  cautions(best) {
    const mostTried = (this.values.min_installments ?? 1) + RecommendationSubject.MOST_TRIED - 1;
    const sentences = [];
    if (best.cycle_time * this.data.plans.days > this.about.longestUsualCycle) sentences.push("Warning: one lot lasts more than a year.");
    if (this.values.max_installments > mostTried) sentences.push(`This page tries up to ${counted(mostTried, "installment")}.`);
    if (!this.values.customer_holding_cost) sentences.push(this.given.isStockFree ? this.about.stockIsFree : this.about.stockIsPriced);
    return sentences;
  }

  // Lifts one limit after another, wherever the rest still leave no plan.
  conflict() {
    const lifted = [];
    for (const name of [...this.limits].reverse()) {
      if (!this.cheapest([...lifted, name])) lifted.push(name);
    }
    const needed = this.limits.filter((name) => !lifted.includes(name));
    if (needed.length === 1) return `No plan is allowed: no whole lot size meets ${this.named(needed)}.`;
    return `No plan is allowed, since ${this.named(needed)} conflict.`;
  }

  named(limits) {
    return new Intl.ListFormat("en-GB").format(limits.map((name) => `the ${this.about.limitWords[name]}`));
  }

  studyFile() {
    const limits = Object.fromEntries(this.about.limits.map(({ name }) => [name, this.values[name]]));
    // In quotes, "1.250" could be read in two ways, so a fourth decimal settles it.
    if (limits.max_cycle_time) limits.max_cycle_time = `${String(limits.max_cycle_time).replace(/\.\d{3}$/, "$&0")} days`;
    const today = this.today ? ["[today]", ...tomlLines(this.today), ""] : [];
    return [super.studyFile(), ...today, "[limits]", ...tomlLines(limits), ""].join("\n");
  }
}
