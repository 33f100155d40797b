// An interpreter for traced formulas, whose steps are named as in NumPy. It knows no model.
// A value is a number or a Float64Array, and a truth value is 1 or 0.

const isNegative = (a) => a < 0 || Object.is(a, -0);
const isTrue = (a) => a !== 0; // as in NumPy, NaN is true

// JavaScript gives NaN in two cases in which NumPy gives 1.
function power(base, exponent) {
  if (base === 1 || (base === -1 && Math.abs(exponent) === Infinity)) return 1;
  return base ** exponent;
}

// Any operation that is missing here is one of `Math`, where arcsin is called asin, and so on.
const OPERATIONS = {
  add: (a, b) => a + b,
  subtract: (a, b) => a - b,
  multiply: (a, b) => a * b,
  divide: (a, b) => a / b,
  fmod: (a, b) => a % b,
  negative: (a) => -a,
  absolute: Math.abs,
  // A half goes to the even neighbour.
  rint: (a) => (Math.abs(a % 1) === 0.5 ? 2 * Math.round(a / 2) : Math.round(a)),
  copysign: (a, b) => (isNegative(a) === isNegative(b) ? a : -a),
  minimum: Math.min,
  maximum: Math.max,
  fmin: (a, b) => (a < b || Number.isNaN(b) ? a : b),
  fmax: (a, b) => (a > b || Number.isNaN(b) ? a : b),
  less: (a, b) => Number(a < b),
  less_equal: (a, b) => Number(a <= b),
  greater: (a, b) => Number(a > b),
  greater_equal: (a, b) => Number(a >= b),
  equal: (a, b) => Number(a === b),
  not_equal: (a, b) => Number(a !== b),
  logical_and: (a, b) => Number(isTrue(a) && isTrue(b)),
  logical_or: (a, b) => Number(isTrue(a) || isTrue(b)),
  logical_xor: (a, b) => Number(isTrue(a) !== isTrue(b)),
  logical_not: (a) => Number(!isTrue(a)),
  where: (condition, a, b) => (isTrue(condition) ? a : b),
  power,
  float_power: power,
  exp2: (a) => 2 ** a,
};

// Takes one step. The result is an array if any operand is.
function apply(name, operands) {
  const operation = OPERATIONS[name] ?? Math[name.replace(/^arc/, "a")];
  const length = operands.find((operand) => operand.length)?.length;
  if (!length) return operation(...operands);

  const [a, b, c] = operands.map((operand) => asArray(operand, length));
  const result = new Float64Array(length);
  // The commonest steps have loops of their own, which spares a call for each point.
  if (name === "add") {
    for (let i = 0; i < length; i++) result[i] = a[i] + b[i];
  } else if (name === "subtract") {
    for (let i = 0; i < length; i++) result[i] = a[i] - b[i];
  } else if (name === "multiply") {
    for (let i = 0; i < length; i++) result[i] = a[i] * b[i];
  } else if (c) {
    for (let i = 0; i < length; i++) result[i] = operation(a[i], b[i], c[i]);
  } else if (b) {
    for (let i = 0; i < length; i++) result[i] = operation(a[i], b[i]);
  } else {
    for (let i = 0; i < length; i++) result[i] = operation(a[i]);
  }
  return result;
}

function asArray(value, length) {
  return value.length ? value : new Float64Array(length).fill(value);
}

// Runs a program of model/programs.py, and gives the wanted outputs by name. A step is the name of
// an operation, followed by the positions of the steps that it reads.
function evaluate({ steps, results }, inputs, wanted = Object.keys(results)) {
  const needed = neededSteps(
    steps,
    wanted.map((output) => results[output]),
  );
  const values = [];
  steps.forEach(([name, ...operands], position) => {
    if (!needed.has(position)) return;
    if (name === "input") {
      values[position] = inputs[operands[0]];
    } else if (name === "constant") {
      values[position] = Number(operands[0]);
    } else {
      values[position] = apply(
        name,
        operands.map((operand) => values[operand]),
      );
    }
  });
  return Object.fromEntries(wanted.map((output) => [output, values[results[output]]]));
}

// The positions of some steps, and of all steps that they depend on.
function neededSteps(steps, wantedPositions) {
  const needed = new Set(wantedPositions);
  for (let position = steps.length - 1; position >= 0; position--) {
    if (!needed.has(position)) continue;
    for (const operand of steps[position].slice(1)) needed.add(operand);
  }
  return needed;
}
