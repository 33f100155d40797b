// The built-in model, with the cheapest allowed plan ahead of the comparison. The search tries the
// traced formulas at each number of installments. The sentences follow model/epq/plans/wording.py.
//
// A "choice" is a plan as the search finds it: `isEarly` (1 or 0), `installments`, `lotSize`, and
// the part of the `cost` that those decide. A "plan" has all the figures that a choice comes to.

const MOST_TRIED_INSTALLMENTS = 2000;

// A limit is among the values, and is null while it is not set. The longest cycle is in days.
class LiveRecommendation extends LiveComparison {
  constructor(data, product) {
    super(data, product);
    this.recommendation = data.recommendation;
    for (const { name } of this.recommendation.limits) {
      this.values[name] = product.limits?.[name] ?? null;
    }
    if (this.values.max_cycle_time) {
      const days = this.values.max_cycle_time * this.daysPerTimeUnit;
      this.values.max_cycle_time = Number(days.toPrecision(15));
    }
  }

  get inputs() {
    const limits = this.recommendation.limits.map((limit) => ({ ...limit, placeholder: "none" }));
    return [...super.inputs, ...limits];
  }

  isValid(input, value) {
    return (input.isLimit && value === null) || super.isValid(input, value);
  }

  // A limit's slider reaches to twice its value, or to twice a size that is usual for this plan.
  sliderEnds(input) {
    if (!input.isLimit) return super.sliderEnds(input);
    const lotSize = this.findCheapest()?.lotSize ?? this.values.demand;
    const usualSizes = { max_cycle_time: 365, min_installments: 5, lot_multiple: lotSize / 4 };
    const size = Math.max(this.values[input.name] ?? 0, usualSizes[input.name] ?? lotSize, 1);
    return [Math.ceil(input.valid.low), Math.ceil(2 * size)];
  }

  // Every limit, with a fixed lot size and the most installments, in the order of naming them.
  get allLimits() {
    return Object.keys(this.recommendation.limitWords);
  }

  get activeLimits() {
    return this.allLimits.filter((name) => this.values[name] !== null);
  }

  // The values as the plan's formulas take them. There, a limit that does not apply is NaN.
  planInputs(liftedLimits = []) {
    const inputs = this.formulaInputs({ customer_stock_is_free: Number(this.product.isStockFree) });
    for (const name of this.allLimits) {
      if (inputs[name] === null || liftedLimits.includes(name)) inputs[name] = NaN;
    }
    inputs.max_cycle_time /= this.daysPerTimeUnit;
    return inputs;
  }

  // The best allowed `lot_size` and its `lot_cost`, for one number of installments or an array.
  bestLots(isEarly, installments, inputs) {
    const program = this.recommendation.programs[isEarly ? "n_plus_1" : "n"];
    return evaluate(program, { ...inputs, tried: installments });
  }

  // The cheapest allowed choice, or null. Equal costs go to policy n, and to fewer installments.
  findCheapest(liftedLimits = []) {
    const inputs = this.planInputs(liftedLimits);
    const fewest = inputs.min_installments || 1;
    const most = inputs.max_installments || Infinity;
    const length = Math.min(most - fewest + 1, MOST_TRIED_INSTALLMENTS);
    if (length < 1) return null;
    const counts = Float64Array.from({ length }, (_, index) => fewest + index);

    let cheapest = null;
    for (const isEarly of [0, 1]) {
      const lots = this.bestLots(isEarly, counts, inputs);
      lots.lot_cost.forEach((cost, index) => {
        const costToBeat = (cheapest?.cost ?? Infinity) * (1 - this.tolerance);
        if (cost < costToBeat) {
          cheapest = { isEarly, installments: counts[index], lotSize: lots.lot_size[index], cost };
        }
      });
    }
    return cheapest;
  }

  pricePlan({ isEarly, installments, lotSize }) {
    return evaluate(this.recommendation.programs.figures, {
      ...this.planInputs(),
      plan_is_early: isEarly,
      plan_installments: installments,
      plan_lot_size: lotSize,
    });
  }

  // The plan in use is that of the report, whatever installments and lot size are tried here.
  get today() {
    const { today, values } = this.product;
    if (!today) return null;
    return {
      ...today,
      lot_size: today.lot_size ?? values.lot_size,
      installments: today.installments ?? values.installments,
    };
  }

  // Without a lot size of its own, the plan in use takes the entered one, or else the best.
  pricePlanInUse() {
    if (!this.today) return null;
    const { early_shipment, installments, lot_size } = this.today;
    const isEarly = Number(early_shipment);
    let lotSize = lot_size ?? this.values.lot_size;
    lotSize ??= this.bestLots(isEarly, installments, this.planInputs()).lot_size;
    return this.pricePlan({ isEarly, installments, lotSize });
  }

  // The answer also has a `plan`, which is a second table with its notes.
  answer() {
    const comparison = super.answer();
    if (Number.isNaN(this.results().cost_n)) {
      const [reason] = comparison.notes;
      return { ...comparison, headline: `No plan is feasible. ${reason}` };
    }
    // The plan takes the headline, so that of the comparison moves below its table.
    const notes = [comparison.headline, ...comparison.notes];
    return { ...comparison, notes, ...this.recommend() };
  }

  recommend() {
    const choice = this.findCheapest();
    const inUse = this.pricePlanInUse();
    const brokenLimits = this.activeLimits.filter((name) => inUse?.[`breaks_${name}`]);
    const breach = brokenLimits.length
      ? `The plan in use breaks ${this.nameLimits(brokenLimits)}.`
      : "";
    if (!choice) return { headline: this.explainConflict(), plan: { notes: [breach] } };

    const best = this.pricePlan(choice);
    const notes = [
      breach,
      this.describeProducerSaving(best, inUse),
      ...this.describeLimitCosts(choice),
      ...this.listWarnings(best),
    ];
    return {
      headline: this.giveInstruction(best, inUse, brokenLimits),
      plan: { ...this.planTable(best, inUse), notes },
    };
  }

  planTable(best, inUse) {
    const plans = inUse ? { in_use: inUse, best } : { best };
    const rows = Object.entries(this.recommendation.figures).map(([figure, label]) => {
      const factor = figure === "cycle_time" ? this.daysPerTimeUnit : 1;
      const cells = Object.entries(plans).map(([key, plan]) => ({
        name: `${key}_${figure}`,
        value: plan[figure] * factor,
        digits: 3,
      }));
      return { label, cells };
    });
    return { header: inUse ? ["", "In use", "Recommended"] : ["", "Recommended"], rows };
  }

  describePlan(plan) {
    const shipments = describeShipments(plan.has_early_shipment, plan.installments);
    return `lots of ${counted(plan.lot_size, "item")}, each delivered in ${shipments}`;
  }

  giveInstruction(best, inUse, brokenLimits) {
    const make = `Make ${this.describePlan(best)}.`;
    if (!inUse) return `${make} That costs ${this.moneyPerTime(best.cost)}.`;
    if (Number.isNaN(inUse.lot_size)) {
      return `${make} No lot size is given for the plan in use, and none fits it.`;
    }
    if (Number.isNaN(inUse.cost)) return `${make} The plan in use cannot be run with these values.`;

    const saving = inUse.cost - best.cost;
    const amount = this.moneyPerTime(Math.abs(saving));
    if (saving > this.tolerance * best.cost) {
      return `${make} That saves ${amount} against the plan in use.`;
    }
    if (!brokenLimits.length) return `Keep the plan in use: ${this.describePlan(inUse)}.`;
    const limits = this.nameLimits(brokenLimits);
    return `${make} That costs ${amount} more than the plan in use, which breaks ${limits}.`;
  }

  describeProducerSaving(best, inUse) {
    if (!inUse) return "";
    const saving = inUse.producer_cost - best.producer_cost;
    const isNoticeable = Math.abs(saving) > this.tolerance * best.cost; // false for NaN
    if (!isNoticeable) return "";
    const move = saving > 0 ? "fall" : "rise";
    return `The plant's own costs ${move} by ${this.moneyPerTime(Math.abs(saving))}.`;
  }

  // Says what each binding limit costs, and what all cost together if that is news.
  describeLimitCosts(choice) {
    const limits = this.activeLimits.filter((name) => name !== "max_installments");
    const binding = limits
      .map((name) => ({ name, cost: this.gainFromLifting([name], choice) }))
      .filter(({ cost }) => cost);
    const sentences = binding.map(
      ({ name, cost }) =>
        `${capitalize(this.nameLimits([name]))} costs ${this.moneyPerTime(cost)}.`,
    );
    const costOfAll = this.gainFromLifting(limits, choice);
    if (costOfAll && costOfAll !== binding[0]?.cost) {
      sentences.push(
        `Without any limit, the plan would cost ${this.moneyPerTime(costOfAll)} less.`,
      );
    }
    return sentences;
  }

  gainFromLifting(limits, choice) {
    const freer = this.findCheapest(limits) ?? choice;
    const gain = choice.cost - freer.cost;
    return gain > this.tolerance * choice.cost ? gain : 0;
  }

  listWarnings(best) {
    const { longestUsualCycle, stockIsFree, stockIsPriced } = this.recommendation;
    const warnings = [];
    if (best.cycle_time * this.daysPerTimeUnit > longestUsualCycle) {
      warnings.push("Warning: one lot lasts more than a year.");
    }
    const mostTried = (this.values.min_installments ?? 1) + MOST_TRIED_INSTALLMENTS - 1;
    if (this.values.max_installments > mostTried) {
      warnings.push(`This page tries up to ${counted(mostTried, "installment")}.`);
    }
    if (!this.values.customer_holding_cost) {
      warnings.push(this.product.isStockFree ? stockIsFree : stockIsPriced);
    }
    return warnings;
  }

  // Names the limits that leave no plan. It lifts one after another, as long as the rest still
  // leave none.
  explainConflict() {
    const lifted = [];
    for (const name of this.activeLimits.reverse()) {
      if (!this.findCheapest([...lifted, name])) lifted.push(name);
    }
    const conflicting = this.activeLimits.filter((name) => !lifted.includes(name));
    const limits = this.nameLimits(conflicting);
    if (conflicting.length === 1) return `No plan is allowed: no whole lot size meets ${limits}.`;
    return `No plan is allowed, since ${limits} conflict.`;
  }

  nameLimits(limits) {
    const words = limits.map((name) => `the ${this.recommendation.limitWords[name]}`);
    return new Intl.ListFormat("en-GB").format(words);
  }

  studyFile() {
    const limits = {};
    for (const { name } of this.recommendation.limits) limits[name] = this.values[name];
    if (limits.max_cycle_time) {
      // In quotes, "1.250" could be read in two ways, so a fourth decimal settles it.
      const days = String(limits.max_cycle_time).replace(/\.\d{3}$/, "$&0");
      limits.max_cycle_time = `${days} days`;
    }
    const lines = [super.studyFile()];
    if (this.today) lines.push("[today]", ...tomlLines(this.today), "");
    lines.push("[limits]", ...tomlLines(limits), "");
    return lines.join("\n");
  }
}
