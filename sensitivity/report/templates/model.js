// What the what-if needs of a model, and the simplest kind of model: a user's function.
// No model holds a formula. Each runs the traced programs in the page's data.

// A model with the values that the reader has entered. Each kind has a subclass, which adds:
//
//   results(changes, wanted)  The wanted outputs, or else all, by name. `changes` replaces some
//                             inputs, each by a number or an array.
//   answer()                  What the page shows: a `headline`, a table of `header` and `rows`,
//                             and `notes` below it. A row has a `label` and `cells`, and a cell has
//                             a `name`, a `value` and its `digits`.
class LiveModel {
  // The values that are chosen from a list of their own, and have no slider.
  static SETTINGS = [];

  // `product` is one of `data.subjects`.
  constructor(data, product) {
    this.data = data;
    this.product = product;
    this.values = { ...product.values };
  }

  // The inputs that get a control. Beyond what the data holds, one may have a `placeholder`, a
  // `formatTick(value)` for the map, and a `describe(value)`, which replaces its field by text.
  get inputs() {
    return this.data.inputs;
  }

  // Where an input's slider and its mark on the map stand.
  shownValue(name) {
    return this.values[name];
  }

  // An empty field has the value null.
  isValid({ valid }, value) {
    if (value === null) return false;
    return value >= valid.low && value <= valid.high && (!valid.whole || Number.isInteger(value));
  }

  // The ends of an input's slider.
  sliderEnds(input) {
    return this.sliderEndsAround(input, this.shownValue(input.name) || 0);
  }

  // Ends around `middle`, which also cover the study's span of the input, as far as is valid.
  sliderEndsAround({ valid, span }, middle) {
    const size = Math.abs(middle) || 1;
    const below = valid.whole ? Math.max(size, 4) : 0.8 * size;
    const above = valid.whole ? Math.max(size, 5) : size;
    const low = Math.min(middle - below, ...(span ?? []));
    const high = Math.max(middle + above, ...(span ?? []));
    return [Math.max(low, valid.low), Math.min(high, valid.high)];
  }

  // Whether the other values leave an input without any effect.
  isIgnored(name) {
    return false;
  }

  // For each input that is not worth mapping, the names of others to take in its place.
  get axisSubstitutes() {
    return {};
  }

  // What is wrong with values that are each valid, but do not go together. Empty if nothing is.
  combinationError() {
    return "";
  }

  // Whether the map shows an output's sign by its colours, with white at 0.
  isSigned(output) {
    return false;
  }

  mapLegend(output) {
    return "Hatched: there is no value.";
  }
}

class LiveFunction extends LiveModel {
  // The value of a switch or a label is its position among the choices.
  get inputs() {
    return this.data.inputs.map((input) => {
      if (!input.choices) return input;
      const choiceAt = (position) => input.choices[position];
      return { ...input, formatTick: choiceAt, describe: choiceAt };
    });
  }

  results(changes = {}, wanted = undefined) {
    return evaluate(this.data.programs.function, { ...this.values, ...changes }, wanted);
  }

  answer() {
    const { outputs } = this.data;
    const results = this.results();
    const rows = outputs.map((output) => ({
      label: captionOf(output),
      cells: [{ name: output.name, value: results[output.name], digits: 6 }],
    }));
    const lacksAValue = outputs.some(({ name }) => Number.isNaN(results[name]));
    const headline = lacksAValue ? "The model gives no value here." : "";
    return { headline, header: ["Output", "Value"], rows, notes: [] };
  }
}
