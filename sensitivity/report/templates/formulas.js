// Runs traced steps, each named as in NumPy. It knows nothing of any model.
// A value is a number or a Float64Array, and a truth value is 1 or 0.

const isNegative = (a) => a < 0 || Object.is(a, -0);
const truth = (a) => a !== 0; // as to NumPy, NaN is true
const power = (a, b) => (a === 1 || (a === -1 && Math.abs(b) === Infinity) ? 1 : a ** b);

const OPERATIONS = {
  add: (a, b) => a + b,
  subtract: (a, b) => a - b,
  multiply: (a, b) => a * b,
  divide: (a, b) => a / b,
  fmod: (a, b) => a % b,
  negative: (a) => -a,
  absolute: Math.abs,
  rint: (a) => (Math.abs(a % 1) === 0.5 ? 2 * Math.round(a / 2) : Math.round(a)),
  copysign: (a, b) => (isNegative(a) === isNegative(b) ? a : -a),
  minimum: Math.min,
  maximum: Math.max,
  fmin: (a, b) => (a < b || Number.isNaN(b) ? a : b),
  fmax: (a, b) => (a > b || Number.isNaN(b) ? a : b),
  less: (a, b) => +(a < b),
  less_equal: (a, b) => +(a <= b),
  greater: (a, b) => +(a > b),
  greater_equal: (a, b) => +(a >= b),
  equal: (a, b) => +(a === b),
  not_equal: (a, b) => +(a !== b),
  logical_and: (a, b) => +(truth(a) && truth(b)),
  logical_or: (a, b) => +(truth(a) || truth(b)),
  logical_xor: (a, b) => +(truth(a) !== truth(b)),
  logical_not: (a) => +!truth(a),
  where: (condition, a, b) => (truth(condition) ? a : b),
  power,
  float_power: power,
  exp2: (a) => 2 ** a,
};

function apply(name, operands) {
  const operation = OPERATIONS[name] ?? Math[name.replace(/^arc/, "a")];
  const length = operands.find((each) => each.length)?.length;
  if (!length) return operation(...operands);
  const [a, b, c] = operands.map((each) => (each.length ? each : new Float64Array(length).fill(each)));
  const result = new Float64Array(length);
  // The commonest steps have loops of their own, which spares a call for each point.
  if (name === "add") for (let at = 0; at < length; at++) result[at] = a[at] + b[at];
  else if (name === "subtract") for (let at = 0; at < length; at++) result[at] = a[at] - b[at];
  else if (name === "multiply") for (let at = 0; at < length; at++) result[at] = a[at] * b[at];
  else if (c) for (let at = 0; at < length; at++) result[at] = operation(a[at], b[at], c[at]);
  else if (b) for (let at = 0; at < length; at++) result[at] = operation(a[at], b[at]);
  else for (let at = 0; at < length; at++) result[at] = operation(a[at]);
  return result;
}

// Only the steps that the wanted outputs need are taken.
function evaluate({ steps, results }, inputs, wanted = Object.keys(results)) {
  const needed = new Set(wanted.map((name) => results[name]));
  for (let at = steps.length - 1; at >= 0; at--) {
    if (needed.has(at)) for (const operand of steps[at].slice(1)) needed.add(operand);
  }
  const values = [];
  steps.forEach(([name, ...operands], at) => {
    if (!needed.has(at)) return;
    if (name === "input") values[at] = inputs[operands[0]];
    else if (name === "constant") values[at] = Number(operands[0]);
    else values[at] = apply(name, operands.map((operand) => values[operand]));
  });
  return Object.fromEntries(wanted.map((name) => [name, values[results[name]]]));
}
