// The field and the slider with which the reader sets one input.

const SLIDER_STEPS = 400; // at most, unless the input is a whole number

function createElement(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

// The control of one input. It also serves as an axis of a `LiveMap`.
class InputControl {
  // `onChange` is called whenever the reader has typed or moved something.
  constructor(model, input, id, onChange) {
    this.model = model;
    this.input = input;
    this.name = input.name;
    this.title = captionOf(input);
    this.isStepped = input.valid.whole;
    this.formatTick = input.formatTick ?? ((value) => formatNumber(value));
    this.startValue = this.value;
    this.error = ""; // why the typed text is no valid value
    this.ambiguityNote = ""; // how it was read, if it can be read in two ways

    this.field = this.createField(id);
    this.slider = createElement("input", {
      type: "range",
      name: input.name,
      ariaLabel: this.title,
    });
    const unit = createElement("small", {}, input.unit ?? "");
    const label = createElement("label", { htmlFor: id }, input.label, unit);
    this.row = createElement("div", { className: "input" }, label, this.field, this.slider);

    this.field.addEventListener("input", () => {
      this.readField();
      onChange();
    });
    this.slider.addEventListener("input", () => {
      this.setValue(this.slider.valueAsNumber);
      onChange();
    });
    this.fitSlider();
    this.setValue(this.value);
  }

  get value() {
    return this.model.values[this.name];
  }

  createField(id) {
    const { name, valid, describe, placeholder } = this.input;
    if (describe) return createElement("output", { id });
    const inputMode = valid.low < 0 ? "text" : "decimal"; // a decimal keypad may lack a minus sign
    const field = createElement("input", { id, name, inputMode, autocomplete: "off" });
    if (placeholder) field.placeholder = placeholder;
    return field;
  }

  // Gives the slider ends that suit the value. They lie on round steps, and within what is valid.
  fitSlider() {
    const { valid } = this.input;
    const [low, high] = this.model.sliderEnds(this.input);
    const step = valid.whole ? 1 : roundStep((high - low) / SLIDER_STEPS || 1);
    const first = Math.floor(low / step + 1e-9) * step;
    const last = Math.ceil(high / step - 1e-9) * step;
    this.low = withoutNoise(first < valid.low ? first + step : first);
    this.high = withoutNoise(Math.min(last, valid.high));
    this.step = withoutNoise(step);
    Object.assign(this.slider, { min: this.low, max: this.high, step: this.step });
  }

  // The nearest value that the slider can take.
  snap(value) {
    return Math.max(this.low, withoutNoise(Math.round(value / this.step) * this.step));
  }

  setValue(value) {
    this.model.values[this.name] = value;
    this.field.value = this.fieldText(value);
    this.slider.ariaValueText = this.field.value;
    this.error = "";
    this.ambiguityNote = "";
  }

  fieldText(value) {
    if (this.input.describe) return this.input.describe(value);
    if (value === null) return "";
    return String(this.isStepped ? value : Number(value.toPrecision(7)));
  }

  // Takes the typed value if it is valid, and otherwise notes the error.
  readField() {
    const { label, valid } = this.input;
    const text = this.field.value.trim();
    const isShare = valid.high === 1;
    const value = text ? parseNumber(text, isShare) : null;
    this.ambiguityNote = AMBIGUOUS_NUMBER.test(text) ? `${label} is read as ${value}.` : "";
    if (!this.model.isValid(this.input, value)) {
      this.error = `${label} is ${text || "empty"}, but must be ${this.describeRequirement(value)}.`;
      return;
    }
    this.error = "";
    this.model.values[this.name] = value;
    this.slider.ariaValueText = text;
    this.fitSlider();
  }

  describeRequirement(invalidValue) {
    const { high, words } = this.input.valid;
    if (Number.isNaN(invalidValue)) return "a number with a decimal point, such as 0.5";
    if (invalidValue > high && high > 1) return `at most ${high}`;
    return words;
  }

  // Follows the model after any change, since one input can move or disable another.
  refresh() {
    const shown = this.model.shownValue(this.name);
    const isOffTheSlider = shown < this.low - this.step || shown > this.high;
    if (shown && isOffTheSlider) this.fitSlider();
    this.slider.value = shown;
    this.field.ariaInvalid = Boolean(this.error);

    const isIgnored = this.model.isIgnored(this.name);
    this.slider.disabled = isIgnored;
    this.field.disabled = isIgnored;
    if (isIgnored && this.error) this.setValue(this.value); // the reader could no longer mend it
    this.row.classList.toggle("changed", this.value !== this.startValue);
  }
}
