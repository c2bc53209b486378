// Charts through time: the policies' results above the slider, and a station's history.
const MARGIN = {left: 46, right: 16, top: 16, bottom: 16}, LABEL_WIDTH = 43;

// Each tick is a position among the scenes and a label. They thin out until their labels fit.
function ticksFor(width) {
  const room = Math.max(width / LABEL_WIDTH, 1);
  if (!replay.ticks) {
    const step = Math.max(roundDown(2.5 * Math.max(last, 1) / room), 1);
    return replay.moments.flatMap((_, at) => at % step ? [] : [[at, at || "step 0"]]);
  }
  const {hours, days} = replay.ticks, step = [1, 2, 3, 4, 6, 12].find(step => hours.length / step <= room) ?? 24;
  return hours.filter(([hour]) => hour % step === 0).map(
    ([hour, at, time]) => [at, days.length && hour % 24 === 0 ? days[hour / 24] ?? "" : time]);
}

class Chart {
  constructor(svg, title, least, most) {
    svg.replaceChildren();
    svg.setAttribute("aria-label", title);
    const {width, height} = svg.getBoundingClientRect();
    const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
    most = Math.max(most, least + 1);
    Object.assign(this, {svg, top, bottom});
    this.x = at => left + (right - left) * at / Math.max(last, 1);
    this.y = value => bottom - (bottom - top) * (value - least) / (most - least);
    add(svg, "text", {x: left, y: 10}, title);
    for (const [at, label] of ticksFor(right - left)) {
      add(svg, "line", {class: "grid", x1: this.x(at), x2: this.x(at), y1: top, y2: bottom + 3});
      add(svg, "text", {class: "when", x: this.x(at), y: height - 2, "text-anchor": "middle"}, label);
    }
    const step = Math.max(roundDown((most - least) * Math.min(30 / (bottom - top), 1)), 1);
    for (let value = Math.ceil(least / step) * step + 0; value <= most; value += step) {
      add(svg, "line", {class: "grid", x1: left - 3, x2: right, y1: this.y(value), y2: this.y(value)});
      add(svg, "text", {class: "value", x: left - 5, y: this.y(value) + 4, "text-anchor": "end"}, value.toLocaleString("en"));
    }
    this.cursor = add(svg, "line", {class: "cursor", y1: top, y2: bottom});
    svg.onclick = ({offsetX}) => seek(Math.round((offsetX - left) / (right - left) * last));
    this.follow();
  }

  line(values, stroke, more = {}) {
    const points = values.map((value, at) => `${this.x(at).toFixed(1)},${this.y(value).toFixed(1)}`).join(" ");
    add(this.svg, "polyline", {class: "line", points, stroke, ...more});
  }

  mark(at, y, outline, attributes) {
    return add(this.svg, "path", {d: `M${this.x(at)} ${y} ${outline}`, ...attributes});
  }

  follow() {
    for (const end of ["x1", "x2"]) this.cursor.setAttribute(end, this.x(chosen.position));
  }
}

function resultChart(svg) {
  const curves = episodes.map(episode => episode.shownCurve()), values = curves.flat();
  const title = chosen.kind === "both" ? replay.curveName : `${byId("kind").selectedOptions[0].text} so far`;
  const chart = new Chart(svg, title, values.reduce((a, b) => Math.min(a, b), 0), values.reduce((a, b) => Math.max(a, b)));
  episodes.forEach((episode, number) => chart.line(curves[number], episode.colour, {"stroke-dasharray": ["", "", "5 2", "2 2"][number]}));
  return chart;
}

// Lost rentals stand on the floor, lost returns hang from the ceiling, and visits sit on the line.
function historyChart(svg, episode, place) {
  const own = track => track.map(row => row[place]), levels = own(episode.levels);
  const most = [...levels, ...own(episode.capacities)].reduce((a, b) => Math.max(a, b));
  const chart = new Chart(svg, replay.words.level, levels.reduce((a, b) => Math.min(a, b), 0), most);
  chart.line(own(episode.capacities), look.faint, {"stroke-dasharray": "2 3", opacity: 0.6});
  for (const [kind, edge, way, stroke] of [[KINDS[0], chart.bottom, -1, look.low], [KINDS[1], chart.top, 1, look.high]]) {
    own(episode[kind]).forEach((lost, at, all) => {
      const more = lost - (all[at - 1] ?? 0);
      if (more) chart.mark(at, edge, `v${way * Math.min(4 + 3 * more, 30)}`, {class: kind, stroke, "stroke-width": 2});
    });
  }
  chart.line(levels, look.ink, {"stroke-width": 1});
  for (const {at, moment, bikes, text} of episode.visits[place]) {
    const outline = bikes ? `m-4 0 h8 l-4 ${-8 * Math.sign(bikes)} z` : "m-2.5 -2.5 h5 v5 h-5 z";
    const mark = chart.mark(at, chart.y(levels[Math.floor(at)]), outline, {class: "visit", fill: look.moved});
    add(mark, "title", {}, `${moment} ${text}`);
  }
  return chart;
}
