// One output over two axes, on a canvas.
// An axis has a `title`, the ends `low` and `high`, `isStepped`, and `text(value)`.

class LiveMap {
  static INK = "#1d2733";
  static CELL = 2; // pixels between the points that are computed

  constructor(canvas, colours) {
    this.canvas = canvas;
    this.pen = canvas.getContext("2d");
    this.stops = colours.map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)));
  }

  // A stepped axis has half a step of room at each end.
  static ends({ low, high, isStepped }) {
    return isStepped ? [low - 0.5, high + 0.5] : [low, high];
  }

  static valueAt(axis, share) {
    const [low, high] = LiveMap.ends(axis);
    const value = low + share * (high - low);
    return axis.isStepped ? Math.min(Math.round(value), axis.high) : value;
  }

  static shareOf(axis, value) {
    const [low, high] = LiveMap.ends(axis);
    return (value - low) / (high - low);
  }

  // The two values under the pointer, if it is on the map.
  pointedAt({ offsetX, offsetY }) {
    if (!this.frame) return null;
    const { left, top, width, height } = this.frame;
    const shares = [(offsetX - left) / width, 1 - (offsetY - top) / height];
    if (!shares.every((share) => share >= 0 && share <= 1)) return null;
    return shares.map((share, at) => LiveMap.valueAt(this.axes[at], share));
  }

  clear() {
    const { canvas, pen } = this;
    Object.assign(canvas, { width: canvas.clientWidth * devicePixelRatio, height: canvas.clientHeight * devicePixelRatio });
    pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(pen, { font: "12px system-ui, sans-serif", textBaseline: "middle" });
    this.frame = null;
  }

  // `row(xs, y)` gives the output along one row. With `isSigned`, 0 is white and is traced.
  draw(axes, here, row, isSigned) {
    this.clear();
    const { clientWidth, clientHeight } = this.canvas;
    if (!clientWidth) return;
    const ticks = axes.map((axis) => LiveMap.ticks(axis));
    const left = 26 + Math.min(70, Math.max(...ticks[1].map((tick) => this.pen.measureText(axes[1].text(tick)).width)));
    const frame = { left, top: 34, width: clientWidth - left - 28, height: clientHeight - 34 - 42 };
    Object.assign(this, { axes, frame });

    const [xs, ys] = [frame.width, frame.height].map((pixels, at) => {
      const length = Math.ceil(pixels / LiveMap.CELL);
      return Float64Array.from({ length }, (_, cell) => LiveMap.valueAt(axes[at], (cell + 0.5) / length));
    });
    const rows = Array.from(ys.reverse(), (y) => {
      const values = row(xs, y);
      return values.length ? values : new Float64Array(xs.length).fill(values);
    });
    const { least, most, isCut } = LiveMap.colourLimits(rows);
    const place = (value) => {
      const within = Math.min(Math.max(value, least), most);
      return (isSigned ? within / Math.max(-least, most) : (within - least) / (most - least)) || 0;
    };
    this.hatch();
    this.paint(rows, place, frame);
    if (isSigned) this.traceZero(rows);
    if (least <= most) this.drawScale(least, most, isCut, place);
    this.drawAxes(ticks);
    this.mark(here);
  }

  // Without the few values near a pole, beside which all others would have one colour.
  static colourLimits(rows) {
    let [least, most] = [Infinity, -Infinity];
    const some = [];
    for (const values of rows) {
      values.forEach((value, at) => {
        if (value < least) least = value;
        if (value > most) most = value;
        if (at % 16 === 0 && !Number.isNaN(value)) some.push(value);
      });
    }
    const sorted = Float64Array.from(some).sort();
    const [low, high] = [0.05, 0.95].map((share) => sorted[Math.floor(share * sorted.length)]);
    const isCut = [low - least, most - high].map((gap) => high > low && gap > 10 * (high - low));
    return { least: isCut[0] ? low : least, most: isCut[1] ? high : most, isCut };
  }

  static ticks({ low, high, isStepped }) {
    const step = Math.max(roundStep((high - low) / 5 || 1), +!!isStepped);
    const first = Math.ceil(low / step);
    return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, at) => tidy((first + at) * step));
  }

  // The ground, which shows wherever there is no value.
  hatch() {
    const { pen, frame } = this;
    pen.save();
    pen.beginPath();
    pen.rect(frame.left, frame.top, frame.width, frame.height);
    pen.clip();
    pen.beginPath();
    for (let at = frame.left - frame.height; at < frame.left + frame.width; at += 8) {
      pen.moveTo(at, frame.top + frame.height);
      pen.lineTo(at + frame.height, frame.top);
    }
    pen.strokeStyle = "#9aa3ad";
    pen.stroke();
    pen.restore();
  }

  paint(rows, place, { left, top, width, height }) {
    const { stops } = this;
    const image = new ImageData(rows[0].length, rows.length);
    let at = 0;
    for (const values of rows) {
      for (const value of values) {
        const position = ((place(value) + 1) / 2) * (stops.length - 1);
        const stop = Math.min(Math.floor(position), stops.length - 2);
        for (let channel = 0; channel < 3; channel++) {
          image.data[at++] = stops[stop][channel] + (stops[stop + 1][channel] - stops[stop][channel]) * (position - stop);
        }
        image.data[at++] = Number.isNaN(value) ? 0 : 255;
      }
    }
    const sheet = Object.assign(document.createElement("canvas"), { width: image.width, height: image.height });
    sheet.getContext("2d").putImageData(image, 0, 0);
    this.pen.drawImage(sheet, left, top, width, height);
  }

  // Marching squares: in each square of four points, the crossings on its sides are joined.
  traceZero(rows) {
    const { pen, frame } = this;
    const [across, down] = [frame.width / rows[0].length, frame.height / rows.length];
    const sides = [[0, 0, 1, 0], [1, 0, 1, 1], [0, 1, 1, 1], [0, 0, 0, 1]];
    pen.beginPath();
    for (let row = 0; row < rows.length - 1; row++) {
      for (let column = 0; column < rows[0].length - 1; column++) {
        let crossings = 0;
        for (const side of sides) {
          const [from, to] = [rows[row + side[1]][column + side[0]], rows[row + side[3]][column + side[2]]];
          if (!((from > 0 && to <= 0) || (from <= 0 && to > 0))) continue;
          const [x, y] = [0, 1].map((at) => side[at] + 0.5 + ((side[at + 2] - side[at]) * from) / (from - to));
          pen[crossings++ % 2 ? "lineTo" : "moveTo"](frame.left + (column + x) * across, frame.top + (row + y) * down);
        }
      }
    }
    Object.assign(pen, { strokeStyle: LiveMap.INK, lineWidth: 1.5, lineCap: "round" });
    pen.stroke();
  }

  drawScale(least, most, isCut, place) {
    const { pen, frame } = this;
    const values = Array.from({ length: 100 }, (_, at) => least + ((most - least) * at) / 99);
    this.paint([values], place, { ...frame, top: 17, height: 9 });
    Object.assign(pen, { fillStyle: LiveMap.INK, textAlign: "left" });
    pen.fillText(number(least) + (isCut[0] ? " or less" : ""), frame.left, 8);
    pen.textAlign = "right";
    pen.fillText(number(most) + (isCut[1] ? " or more" : ""), frame.left + frame.width, 8);
  }

  pixelOf(at, value) {
    const { left, top, width, height } = this.frame;
    const share = LiveMap.shareOf(this.axes[at], value);
    return at ? top + (1 - share) * height : left + share * width;
  }

  drawAxes(ticks) {
    const { pen, frame, axes } = this;
    const below = frame.top + frame.height;
    Object.assign(pen, { strokeStyle: LiveMap.INK, fillStyle: LiveMap.INK, lineWidth: 1, textAlign: "right" });
    pen.strokeRect(frame.left, frame.top, frame.width, frame.height);
    for (const tick of ticks[1]) pen.fillText(axes[1].text(tick), frame.left - 5, this.pixelOf(1, tick), 70);
    pen.textAlign = "center";
    const room = frame.width / (ticks[0].length + 0.5);
    for (const tick of ticks[0]) pen.fillText(axes[0].text(tick), this.pixelOf(0, tick), below + 12, room);
    pen.fillText(axes[0].title, frame.left + frame.width / 2, below + 32, frame.width);
    pen.save();
    pen.rotate(-Math.PI / 2);
    pen.fillText(axes[1].title, -frame.top - frame.height / 2, 8, frame.height);
    pen.restore();
  }

  mark(here) {
    const { pen } = this;
    if (here.some((value, at) => Math.abs(LiveMap.shareOf(this.axes[at], value) - 0.5) > 0.51)) return;
    pen.beginPath();
    pen.arc(...here.map((value, at) => this.pixelOf(at, value)), 5, 0, 2 * Math.PI);
    Object.assign(pen, { fillStyle: "#fff", strokeStyle: LiveMap.INK, lineWidth: 2 });
    pen.fill();
    pen.stroke();
  }
}
