// Numbers and words as people read and type them, in the manner of sensitivity/formatting.py.

const NUMBER_WITH_THOUSANDS = /^-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/;
const PLAIN_NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
// "4.000" is four to some, and four thousand to others.
const AMBIGUOUS_NUMBER = /^-?[1-9]\d{0,2}[.,]\d{3}$/;

// Writes at least `digits` significant digits, with thousands separated: 13,064 or 0.1235.
function formatNumber(value, digits = 4) {
  if (Number.isNaN(value)) return "–";
  const size = Math.abs(value);
  if (!size) return "0";
  if (size < 1e-5 || size >= 1e15) return String(Number(value.toPrecision(digits)));
  const maximumFractionDigits = Math.max(0, digits - 1 - Math.floor(Math.log10(size)));
  return value.toLocaleString("en", { maximumFractionDigits, roundingMode: "halfEven" });
}

// Reads a typed number, and a share also as a percentage. Anything unclear gives NaN, because
// "0,5" must not become 5.
function parseNumber(text, isShare = false) {
  const bare = text.replace(/\s/g, "");
  if (isShare && bare.endsWith("%")) return withoutNoise(parseNumber(bare.slice(0, -1)) / 100);
  if (!NUMBER_WITH_THOUSANDS.test(bare) && !PLAIN_NUMBER.test(bare)) return NaN;
  return Number(bare.replaceAll(",", ""));
}

// The smallest of 1, 2, 5, 10, 20, 50 and so on that is at least `least`.
function roundStep(least) {
  const powerOfTen = 10 ** Math.floor(Math.log10(least));
  return powerOfTen * [1, 2, 5, 10].find((factor) => factor * powerOfTen >= least * (1 - 1e-9));
}

// Drops the rounding error in the last digits, so that 0.1 + 0.2 is 0.3.
function withoutNoise(value) {
  return Number(value.toPrecision(12));
}

// Writes a count with its noun: 1 installment, 4 installments.
function counted(count, noun) {
  return `${formatNumber(count, 8)} ${noun}${count === 1 ? "" : "s"}`;
}

function capitalize(text) {
  return text[0].toUpperCase() + text.slice(1);
}

// Names an input or an output, with its unit if it has one.
function captionOf({ label, unit }) {
  return unit ? `${label} (${unit})` : label;
}

// Joins sentences into a paragraph, and leaves out the empty ones.
function joinSentences(sentences) {
  return sentences.filter(Boolean).join(" ");
}

// Writes a line of TOML for each value that is not null.
function tomlLines(values) {
  const lines = [];
  for (const [name, value] of Object.entries(values)) {
    if (value === null) continue;
    // Written in full, so large a number might not fit TOML's integers.
    const text = Math.abs(value) >= 1e15 ? value.toExponential() : JSON.stringify(value);
    lines.push(`${name} = ${text}`);
  }
  return lines;
}
