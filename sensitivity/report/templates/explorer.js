// Draws slices of a grid that was computed beforehand. It knows nothing of the cost model.
"use strict";
(() => {
  const part = (name) => document.getElementById(`explorer-${name}`);
  const data = JSON.parse(part("data").textContent);
  const bytes = (text) => Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  const values = new Float32Array(bytes(data.values).buffer);
  const status = bytes(data.status);
  const { axes } = data;
  const place = axes.map((axis) => axis.start); // the chosen value of each axis
  const canvas = part("map");
  const pen = canvas.getContext("2d");
  const INK = "#1d2733";
  let [x, y] = [0, 1];
  let frame; // the map's area on the canvas

  const format = (value) =>
    value.toLocaleString("en", Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 });
  const index = (at) => at.reduce((flat, each, axis) => flat * axes[axis].values.length + each, 0);
  const valueAt = (column, row) =>
    values[index(place.map((each, axis) => (axis === x ? column : axis === y ? row : each)))];

  // One colour scale for all slices, so that moving a slider shows the change.
  let [least, most] = [Infinity, -Infinity];
  for (const value of values) {
    if (value < least) least = value;
    if (value > most) most = value;
  }
  const stops = data.colours.map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)));
  function colour(value) {
    const signed = data.signed ? value / Math.max(-least, most) : (value - least) / (most - least);
    const position = (((signed || 0) + 1) / 2) * (stops.length - 1);
    const stop = Math.min(Math.floor(position), stops.length - 2);
    const mix = (channel, at) => Math.round(channel + (stops[stop + 1][at] - channel) * (position - stop));
    return `rgb(${stops[stop].map(mix)})`;
  }

  function line(x1, y1, x2, y2) {
    pen.moveTo(x1, y1);
    pen.lineTo(x2, y2);
  }

  function drawCells(columns, rows) {
    const left = (column) => Math.round(frame.left + (column * frame.width) / columns);
    const bottom = (row) => Math.round(frame.top + frame.height - (row * frame.height) / rows);
    const box = (column, row) =>
      [left(column), bottom(row + 1), left(column + 1) - left(column), bottom(row) - bottom(row + 1)];

    pen.save(); // a hatched ground, which infeasible cells leave bare
    pen.beginPath();
    pen.rect(frame.left, frame.top, frame.width, frame.height);
    pen.clip();
    pen.beginPath();
    for (let at = frame.left - frame.height; at < frame.left + frame.width; at += 8) {
      line(at, frame.top + frame.height, at + frame.height, frame.top);
    }
    pen.strokeStyle = "#9aa3ad";
    pen.stroke();
    pen.restore();

    pen.beginPath();
    for (let column = 0; column < columns; column++) {
      for (let row = 0; row < rows; row++) {
        const value = valueAt(column, row);
        if (Number.isNaN(value)) continue;
        pen.fillStyle = colour(value);
        pen.fillRect(...box(column, row));
        const flips = (other) => !Number.isNaN(other) && other > 0 !== value > 0 && data.signed;
        if (column && flips(valueAt(column - 1, row))) line(left(column), bottom(row), left(column), bottom(row + 1));
        if (row && flips(valueAt(column, row - 1))) line(left(column), bottom(row), left(column + 1), bottom(row));
      }
    }
    pen.strokeStyle = INK;
    pen.stroke();
    pen.strokeRect(frame.left, frame.top, frame.width, frame.height);
    for (const [style, width] of [["#fff", 4], [INK, 2]]) {
      Object.assign(pen, { strokeStyle: style, lineWidth: width });
      pen.strokeRect(...box(place[x], place[y]));
    }
  }

  const widest = (labels) => Math.max(...labels.map((label) => pen.measureText(label).width));

  function drawLabels(across, up) {
    Object.assign(pen, { fillStyle: INK, textAlign: "center", textBaseline: "middle" });
    const below = frame.top + frame.height;
    const step = frame.width / across.length;
    const everyAcross = Math.ceil((widest(across) + 16) / step);
    across.forEach((label, at) => at % everyAcross || pen.fillText(label, frame.left + (at + 0.5) * step, below + 12));
    pen.fillText(axes[x].label, frame.left + frame.width / 2, below + 32, frame.width);
    pen.save();
    pen.rotate(-Math.PI / 2);
    pen.fillText(axes[y].label, -frame.top - frame.height / 2, 8, frame.height);
    pen.restore();
    pen.textAlign = "right";
    const rise = frame.height / up.length;
    const everyUp = Math.ceil(26 / rise);
    up.forEach((label, at) => at % everyUp || pen.fillText(label, frame.left - 5, below - (at + 0.5) * rise, frame.left - 24));
  }

  function drawScale() {
    if (least > most) return; // nothing is feasible
    for (let at = 0; at < frame.width; at++) {
      pen.fillStyle = colour(least + ((most - least) * at) / frame.width);
      pen.fillRect(frame.left + at, 18, 1, 9);
    }
    pen.fillStyle = INK;
    pen.fillText(format(most), frame.left + frame.width, 8);
    pen.textAlign = "left";
    pen.fillText(format(least), frame.left, 8);
  }

  function draw() {
    const [across, up] = [axes[x].values, axes[y].values];
    const { clientWidth: width, clientHeight: height } = canvas;
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = "12px system-ui, sans-serif";
    const left = Math.ceil(Math.min(widest(up), width / 4)) + 26;
    frame = { left, top: 36, width: width - left - 12, height: height - 36 - 42 };
    drawCells(across.length, up.length);
    drawLabels(across, up);
    drawScale();

    const at = index(place);
    const result = document.createElement("strong");
    result.textContent = Number.isNaN(values[at]) ? data.reasons[status[at]] : `${data.label}: ${format(values[at])}`;
    const where = [x, y].map((axis) => `${axes[axis].label}: ${axes[axis].values[place[axis]]}`);
    part("value").replaceChildren(result, document.createElement("br"), where.join(" · "));
  }

  function slider(axis, at) {
    const [label, shown, input] = ["label", "output", "input"].map((tag) => document.createElement(tag));
    Object.assign(input, { type: "range", name: axis.name, min: 0, max: axis.values.length - 1, value: place[at] });
    input.setAttribute("aria-label", axis.label);
    const show = () => input.setAttribute("aria-valuetext", (shown.textContent = axis.values[place[at]]));
    input.addEventListener("input", () => {
      place[at] = input.valueAsNumber;
      show();
      draw();
    });
    show();
    label.append(`${axis.label}: `, shown, input);
    return label;
  }

  function arrange(across, up) {
    [x, y] = [across, up];
    [part("x").selectedIndex, part("y").selectedIndex] = [x, y];
    part("sliders").replaceChildren(...axes.map(slider).filter((_, at) => at !== x && at !== y));
    draw();
  }

  function select(column, row) {
    if (!(column in axes[x].values && row in axes[y].values)) return;
    [place[x], place[y]] = [column, row];
    draw();
  }

  for (const name of ["x", "y"]) part(name).append(...axes.map((axis) => new Option(axis.label, axis.name)));
  // Choosing the other axis's input swaps the two.
  part("x").addEventListener("change", ({ target: { selectedIndex: to } }) => arrange(to, to === y ? x : y));
  part("y").addEventListener("change", ({ target: { selectedIndex: to } }) => arrange(to === x ? y : x, to));
  for (const type of ["pointermove", "pointerdown"]) {
    canvas.addEventListener(type, ({ offsetX, offsetY }) =>
      select(
        Math.floor(((offsetX - frame.left) / frame.width) * axes[x].values.length),
        Math.floor(((frame.top + frame.height - offsetY) / frame.height) * axes[y].values.length),
      ),
    );
  }
  canvas.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] }[event.key];
    if (!step) return;
    event.preventDefault();
    select(place[x] + step[0], place[y] + step[1]);
  });

  document.getElementById("explorer").hidden = false;
  arrange(x, y);
  new ResizeObserver(() => canvas.clientWidth && draw()).observe(canvas);
})();
