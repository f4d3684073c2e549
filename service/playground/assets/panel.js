// A rectangle of a canvas to draw in. Places run from 0 to 1, rightwards and upwards.

const FONT = "12px system-ui, sans-serif";
const MAX_TICK_LENGTH = 22; // characters

/** Clears the canvas, sharp at the screen's resolution, and gives a panel of all of it. */
export function wholePanel(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const ctx = canvas.getContext("2d");
  ctx.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(ctx, { font: FONT, lineJoin: "round", textBaseline: "middle" });
  return new Panel(ctx, getComputedStyle(canvas), { left: 0, top: 0, width, height });
}

const clipped = (text) =>
  text.length > MAX_TICK_LENGTH ? `${text.slice(0, MAX_TICK_LENGTH - 1)}…` : text;
const bounded = (place) => Math.min(Math.max(place, -10), 10); // a canvas skips infinite points

class Panel {
  constructor(ctx, style, box) {
    Object.assign(this, { ctx, style, ...box });
  }

  x = (place) => this.left + bounded(place) * this.width;
  y = (place) => this.top + (1 - bounded(place)) * this.height;

  inset({ left = 0, right = 0, top = 0, bottom = 0 }) {
    return new Panel(this.ctx, this.style, {
      left: this.left + left,
      top: this.top + top,
      width: this.width - left - right,
      height: this.height - top - bottom,
    });
  }

  /** Draw next in one of the style sheet's colours. */
  colour(name, opacity = 1, lineWidth = 1) {
    const colour = this.style.getPropertyValue(`--${name}`);
    Object.assign(this.ctx, {
      fillStyle: colour,
      strokeStyle: colour,
      globalAlpha: opacity,
      lineWidth,
    });
    return this;
  }

  text(text, x, y, textAlign) {
    Object.assign(this.ctx, { textAlign }).fillText(text, x, y);
  }

  /** Text that reads upwards. */
  verticalText(text, x, y) {
    this.ctx.save();
    this.ctx.rotate(-Math.PI / 2);
    this.text(text, -y, x, "center");
    this.ctx.restore();
  }

  /** Draws two axes with their titles and grid, and gives the panel within them. */
  frame(xAxis, yAxis, xTitle, yTitle) {
    const widthOf = ([, text]) => this.ctx.measureText(clipped(text)).width;
    const rows = yAxis.ticks(Math.max(Math.round(this.height / 50), 2));
    const left = Math.max(24, ...rows.map(widthOf)) + 10;
    const inner = this.inset({ left, right: 8, top: 26, bottom: xTitle ? 42 : 22 });
    for (const [place, text] of rows) {
      inner.colour("line").line([
        [0, place],
        [1, place],
      ]);
      inner.colour("muted").text(clipped(text), inner.left - 8, inner.y(place), "right");
    }
    let free = -Infinity; // a label that would overlap the last is left out
    for (const tick of xAxis.ticks(Math.max(Math.round(inner.width / 70), 4))) {
      const half = widthOf(tick) / 2;
      const x = Math.min(Math.max(inner.x(tick[0]), half), this.x(1) - half);
      if (x - half < free) continue;
      free = x + half + 8;
      inner.colour("muted").ctx.fillRect(inner.x(tick[0]) - 0.5, inner.y(0), 1, 4);
      inner.text(clipped(tick[1]), x, inner.y(0) + 14, "center");
    }
    inner.colour("muted", 0.6).line([
      [0, 0],
      [1, 0],
    ]);
    inner.colour("text").text(xTitle, inner.x(0.5), inner.y(0) + 34, "center");
    inner.text(yTitle, this.left, this.top + 8, "left");
    return inner;
  }

  /** Whatever `draw` puts outside the panel is cut off. */
  within(draw) {
    this.ctx.save();
    this.ctx.beginPath();
    this.ctx.rect(this.left, this.top - 2, this.width, this.height + 4);
    this.ctx.clip();
    draw();
    this.ctx.restore();
  }

  trace(points) {
    this.ctx.beginPath();
    for (const [x, y] of points) this.ctx.lineTo(this.x(x), this.y(y));
  }

  line(points) {
    this.trace(points);
    this.ctx.stroke();
  }

  area(points) {
    this.trace(points);
    this.ctx.fill();
  }

  dot(x, y, radius) {
    this.ctx.beginPath();
    this.ctx.arc(this.x(x), this.y(y), radius, 0, 2 * Math.PI);
    this.ctx.fill();
  }

  /** Bars side by side, each filling `fill` of its room. They stand, or else point right. */
  bars(lengths, { fill = 0.92, sideways = false } = {}) {
    lengths.forEach((length, i) => {
      const [from, to] = [-fill, fill].map((side) => (i + 0.5 + side / 2) / lengths.length);
      const corners = [
        [from, 0],
        [from, length],
        [to, length],
        [to, 0],
      ];
      this.area(sideways ? corners.map((corner) => corner.reverse()) : corners);
    });
  }
}
