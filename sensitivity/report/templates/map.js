// A heatmap of one output over two inputs, on a canvas.
//
// An axis has a `title`, the ends `low` and `high`, `isStepped` if it takes only whole numbers, and
// `formatTick(value)`. Lengths are in CSS pixels.

const INK = "#1d2733";
const HATCH_COLOUR = "#9aa3ad";
const HATCH_SPACING = 8;
const CELL_SIZE = 2; // the distance between the points that are computed
const MAP_MARGINS = { top: 34, right: 28, bottom: 42, left: 26 }; // the left one grows by its labels
const WIDEST_TICK_LABEL = 70;
const QUANTILE_STRIDE = 16; // the colour limits are estimated from one value in this many

// The sides of a square of four neighbouring points, as the offsets of their two corners.
const SQUARE_SIDES = [
  { x0: 0, y0: 0, x1: 1, y1: 0 },
  { x0: 1, y0: 0, x1: 1, y1: 1 },
  { x0: 0, y0: 1, x1: 1, y1: 1 },
  { x0: 0, y0: 0, x1: 0, y1: 1 },
];

// A stepped axis has half a step of room at each end.
function drawnEnds({ low, high, isStepped }) {
  return isStepped ? [low - 0.5, high + 0.5] : [low, high];
}

// The value at a share of the way along an axis.
function valueAtShare(axis, share) {
  const [low, high] = drawnEnds(axis);
  const value = low + share * (high - low);
  return axis.isStepped ? Math.min(Math.round(value), axis.high) : value;
}

function shareAtValue(axis, value) {
  const [low, high] = drawnEnds(axis);
  return (value - low) / (high - low);
}

// The value in the middle of each cell, along an axis that is this many pixels long.
function cellValues(axis, pixels) {
  const length = Math.ceil(pixels / CELL_SIZE);
  return Float64Array.from({ length }, (_, cell) => valueAtShare(axis, (cell + 0.5) / length));
}

// About five round values along an axis.
function tickValues({ low, high, isStepped }) {
  const step = Math.max(roundStep((high - low) / 5 || 1), isStepped ? 1 : 0);
  const first = Math.ceil(low / step);
  const last = Math.floor(high / step + 1e-9);
  return Array.from({ length: last - first + 1 }, (_, index) =>
    withoutNoise((first + index) * step),
  );
}

// Reads "#rrggbb" as its three channels.
function parseColour(hex) {
  return [1, 3, 5].map((start) => parseInt(hex.slice(start, start + 2), 16));
}

class LiveMap {
  // `colours` run from the most negative value, through white, to the most positive.
  constructor(canvas, colours) {
    this.canvas = canvas;
    this.pen = canvas.getContext("2d");
    this.colours = colours.map(parseColour);
    this.frame = null; // the rectangle within the axes, while there is a map
  }

  // The values of the two inputs under the pointer, or null if it is not on the map.
  valuesUnder({ offsetX, offsetY }) {
    if (!this.frame) return null;
    const { left, top, width, height } = this.frame;
    const xShare = (offsetX - left) / width;
    const yShare = 1 - (offsetY - top) / height;
    const isOnMap = [xShare, yShare].every((share) => share >= 0 && share <= 1);
    return isOnMap ? [valueAtShare(this.xAxis, xShare), valueAtShare(this.yAxis, yShare)] : null;
  }

  clear() {
    const { canvas, pen } = this;
    const { clientWidth, clientHeight } = canvas;
    canvas.width = clientWidth * devicePixelRatio;
    canvas.height = clientHeight * devicePixelRatio;
    pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(pen, { font: "12px system-ui, sans-serif", textBaseline: "middle" });
    this.frame = null;
  }

  // Draws the map, with a mark at the two values `marked`. `computeRow(xs, y)` gives the output
  // along one row. With `isSigned`, 0 is white and has a contour line.
  draw(axes, marked, computeRow, isSigned) {
    this.clear();
    if (!this.canvas.clientWidth) return; // it is hidden
    [this.xAxis, this.yAxis] = axes;
    this.frame = this.layOut();

    const xs = cellValues(this.xAxis, this.frame.width);
    const ys = cellValues(this.yAxis, this.frame.height).reverse(); // the top row comes first
    const rows = Array.from(ys, (y) => asArray(computeRow(xs, y), xs.length));
    const limits = LiveMap.colourLimits(rows);
    const shadeOf = LiveMap.shading(limits, isSigned);

    this.drawHatching();
    this.drawCells(rows, shadeOf, this.frame);
    if (isSigned) this.drawZeroContour(rows);
    const hasValues = limits.least <= limits.most;
    if (hasValues) this.drawColourBar(limits, shadeOf);
    this.drawAxes();
    this.drawMark(...marked);
  }

  layOut() {
    const { canvas, pen, yAxis } = this;
    const { top, right, bottom } = MAP_MARGINS;
    const labelWidths = tickValues(yAxis).map(
      (tick) => pen.measureText(yAxis.formatTick(tick)).width,
    );
    const left = MAP_MARGINS.left + Math.min(WIDEST_TICK_LABEL, Math.max(...labelWidths));
    const width = canvas.clientWidth - left - right;
    const height = canvas.clientHeight - top - bottom;
    return { left, top, width, height };
  }

  // The ends of the colour scale. They leave out the few values near a pole, beside which all
  // others would have one colour. The rule is that of the static maps, in sections/maps.py.
  static colourLimits(rows) {
    let least = Infinity;
    let most = -Infinity;
    const sample = [];
    for (const row of rows) {
      row.forEach((value, column) => {
        if (value < least) least = value;
        if (value > most) most = value;
        if (column % QUANTILE_STRIDE === 0 && !Number.isNaN(value)) sample.push(value);
      });
    }
    const sorted = Float64Array.from(sample).sort();
    const [low, high] = [0.05, 0.95].map((share) => sorted[Math.floor(share * sorted.length)]);
    const isNearPole = (distance) => high > low && distance > 10 * (high - low);
    const isCutBelow = isNearPole(low - least);
    const isCutAbove = isNearPole(most - high);
    return {
      least: isCutBelow ? low : least,
      most: isCutAbove ? high : most,
      isCutBelow,
      isCutAbove,
    };
  }

  // Gives a function from a value to its shade, which runs from −1 to 1 along the colours. An
  // output that is not signed takes only the upper half.
  static shading({ least, most }, isSigned) {
    return (value) => {
      const clipped = Math.min(Math.max(value, least), most);
      const shade = isSigned
        ? clipped / Math.max(-least, most)
        : (clipped - least) / (most - least);
      return shade || 0; // in place of NaN
    };
  }

  // The hatching lies under the cells, and shows wherever there is no value.
  drawHatching() {
    const { pen } = this;
    const { left, top, width, height } = this.frame;
    pen.save();
    pen.beginPath();
    pen.rect(left, top, width, height);
    pen.clip();
    pen.beginPath();
    for (let x = left - height; x < left + width; x += HATCH_SPACING) {
      pen.moveTo(x, top + height);
      pen.lineTo(x + height, top);
    }
    pen.strokeStyle = HATCH_COLOUR;
    pen.stroke();
    pen.restore();
  }

  // Makes an image with a pixel for each value, and stretches it over a rectangle.
  drawCells(rows, shadeOf, { left, top, width, height }) {
    const { colours } = this;
    const image = new ImageData(rows[0].length, rows.length);
    let byte = 0;
    for (const row of rows) {
      for (const value of row) {
        const position = ((shadeOf(value) + 1) / 2) * (colours.length - 1);
        const below = Math.min(Math.floor(position), colours.length - 2);
        const from = colours[below];
        const to = colours[below + 1];
        for (let channel = 0; channel < 3; channel++) {
          image.data[byte++] = from[channel] + (to[channel] - from[channel]) * (position - below);
        }
        image.data[byte++] = Number.isNaN(value) ? 0 : 255; // the opacity
      }
    }
    const buffer = document.createElement("canvas");
    buffer.width = image.width;
    buffer.height = image.height;
    buffer.getContext("2d").putImageData(image, 0, 0);
    this.pen.drawImage(buffer, left, top, width, height);
  }

  // Marching squares: in each square of four points, the crossings on its sides are joined.
  drawZeroContour(rows) {
    const { pen, frame } = this;
    const cellWidth = frame.width / rows[0].length;
    const cellHeight = frame.height / rows.length;
    pen.beginPath();
    for (let row = 0; row < rows.length - 1; row++) {
      for (let column = 0; column < rows[0].length - 1; column++) {
        let isLineOpen = false;
        for (const { x0, y0, x1, y1 } of SQUARE_SIDES) {
          const from = rows[row + y0][column + x0];
          const to = rows[row + y1][column + x1];
          const crossesZero = (from > 0 && to <= 0) || (from <= 0 && to > 0);
          if (!crossesZero) continue;
          // The crossing is interpolated between the points, which lie in the middle of their cells.
          const xOffset = x0 + 0.5 + ((x1 - x0) * from) / (from - to);
          const yOffset = y0 + 0.5 + ((y1 - y0) * from) / (from - to);
          const x = frame.left + (column + xOffset) * cellWidth;
          const y = frame.top + (row + yOffset) * cellHeight;
          if (isLineOpen) pen.lineTo(x, y);
          else pen.moveTo(x, y);
          isLineOpen = !isLineOpen;
        }
      }
    }
    Object.assign(pen, { strokeStyle: INK, lineWidth: 1.5, lineCap: "round" });
    pen.stroke();
  }

  // The colour bar and its two labels lie in the top margin.
  drawColourBar({ least, most, isCutBelow, isCutAbove }, shadeOf) {
    const { pen, frame } = this;
    const values = Array.from({ length: 100 }, (_, index) => least + ((most - least) * index) / 99);
    this.drawCells([values], shadeOf, { ...frame, top: 17, height: 9 });
    const labelY = 8;
    pen.fillStyle = INK;
    pen.textAlign = "left";
    pen.fillText(formatNumber(least) + (isCutBelow ? " or less" : ""), frame.left, labelY);
    pen.textAlign = "right";
    pen.fillText(
      formatNumber(most) + (isCutAbove ? " or more" : ""),
      frame.left + frame.width,
      labelY,
    );
  }

  xPixel(value) {
    return this.frame.left + shareAtValue(this.xAxis, value) * this.frame.width;
  }

  yPixel(value) {
    return this.frame.top + (1 - shareAtValue(this.yAxis, value)) * this.frame.height;
  }

  drawAxes() {
    const { pen, xAxis, yAxis } = this;
    const { left, top, width, height } = this.frame;
    const bottom = top + height;
    Object.assign(pen, { strokeStyle: INK, fillStyle: INK, lineWidth: 1 });
    pen.strokeRect(left, top, width, height);

    pen.textAlign = "right";
    for (const tick of tickValues(yAxis)) {
      pen.fillText(yAxis.formatTick(tick), left - 5, this.yPixel(tick), WIDEST_TICK_LABEL);
    }
    pen.textAlign = "center";
    const xTicks = tickValues(xAxis);
    const widestLabel = width / (xTicks.length + 0.5);
    for (const tick of xTicks) {
      pen.fillText(xAxis.formatTick(tick), this.xPixel(tick), bottom + 12, widestLabel);
    }

    pen.fillText(xAxis.title, left + width / 2, bottom + 32, width);
    pen.save();
    pen.rotate(-Math.PI / 2);
    pen.fillText(yAxis.title, -top - height / 2, 8, height);
    pen.restore();
  }

  drawMark(x, y) {
    const { pen } = this;
    // The mark may lie up to 1 % of an axis beyond either end.
    const isBeyond = (axis, value) => Math.abs(shareAtValue(axis, value) - 0.5) > 0.51;
    if (isBeyond(this.xAxis, x) || isBeyond(this.yAxis, y)) return;
    pen.beginPath();
    pen.arc(this.xPixel(x), this.yPixel(y), 5, 0, 2 * Math.PI);
    Object.assign(pen, { fillStyle: "#fff", strokeStyle: INK, lineWidth: 2 });
    pen.fill();
    pen.stroke();
  }
}
