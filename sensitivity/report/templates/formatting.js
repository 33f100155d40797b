// Numbers as people read and type them, in the manner of the rest of the page.

function number(value, digits = 4) {
  const size = Math.abs(value);
  if (Number.isNaN(value)) return "–";
  if (!(size >= 1e-5 && size < 1e15)) return size ? String(Number(value.toPrecision(digits))) : "0";
  const maximumFractionDigits = Math.max(0, digits - 1 - Math.floor(Math.log10(size)));
  return value.toLocaleString("en", { maximumFractionDigits, roundingMode: "halfEven" });
}

// NaN for anything in doubt: "0,5" must not become 5.
function typedNumber(text, isShare = false) {
  const bare = text.replace(/\s/g, "");
  if (isShare && bare.endsWith("%")) return tidy(typedNumber(bare.slice(0, -1)) / 100);
  const isGrouped = /^-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/.test(bare);
  return isGrouped || /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(bare) ? Number(bare.replaceAll(",", "")) : NaN;
}

// "4.000" is four to some, and four thousand to others.
const hasTwoReadings = (text) => /^-?[1-9]\d{0,2}[.,]\d{3}$/.test(text);

// The least of 1, 2, 5, 10, 20 ... that is at least this.
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least * (1 - 1e-9));
}

const tidy = (value) => Number(value.toPrecision(12));
