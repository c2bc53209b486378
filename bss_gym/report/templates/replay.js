// Draws `replay`, which the page defines. Names are only ever set as text.
const SIZE = 1000, FLASH_SCENES = 5;
const [west, south, east, north] = replay.bounds;
const unit = SIZE / Math.max(east - west, north - south);
const point = ([x, y]) => [(x - west) * unit, (north - y) * unit];
const last = replay.reels[0].scenes.length - 1;
const mostLost = Math.max(1, ...replay.reels.map(reel => totalsOf(reel).at(-1)));

function add(parent, tag, attributes = {}, text = "") {
  const drawn = tag === "svg" || parent instanceof SVGElement;
  const element = drawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function shade(fill) {
  const [low, middle, high] = look.shades;
  return `color-mix(in srgb, ${fill < 0.5 ? low : high} ${Math.min(Math.abs(fill - 0.5) * 200, 100)}%, ${middle})`;
}

function totalsOf(reel) {
  let total = 0;
  return reel.scenes.map(scene => total += scene.losses.length);
}

class Panel {
  constructor(reel) {
    this.scenes = reel.scenes;
    const panel = add(document.getElementById("panels"), "section", {class: "panel"});
    const header = add(panel, "header");
    add(header, "h2", {}, reel.label);
    this.score = add(header, "span", {class: "score"});
    this.addMap(panel);
    if (replay.words.lost) {
      const curve = add(panel, "svg", {class: "curve", viewBox: `0 0 ${last} 1`, preserveAspectRatio: "none"});
      const points = totalsOf(reel).map((total, index) => [index, 1 - total / mostLost]);
      add(curve, "polygon", {points: [...points, [last, 1]].join(" ")});
      this.cursor = add(curve, "line", {y1: 0, y2: 1});
    }
  }

  addMap(panel) {
    const [width, height] = point([east, south]);
    const map = add(panel, "svg", {class: "map", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Map"});
    const circles = kind => replay.places.map(point).map(
      ([cx, cy]) => add(map, "circle", {class: kind, cx, cy, r: 0}));
    this.halos = circles("halo");
    this.ways = add(map, "g");
    this.stations = circles("station");
    this.readings = this.stations.map(station => add(station, "title"));
    for (const place of replay.ringed) this.stations[place].classList.add("ringed");
    this.cores = replay.words.core ? circles("core") : [];
    for (const anchor of replay.anchors) {
      add(map, "path", {class: "anchor", d: `M${point(replay.places[anchor])} m0 -15 l14 25 h-28 z`});
    }
    this.flashes = add(map, "g");
    this.vehicles = add(map, "g");
    add(map, "rect", {class: "scale", x: 20, y: height - 20, width: replay.scale * unit, height: 2});
    add(map, "text", {class: "scale", x: 20, y: height - 28}, `${replay.scale} km`);
  }

  // Between two scenes only the vehicles move.
  show(position) {
    const index = Math.floor(position);
    if (index !== this.index) this.showScene(this.index = index);
    const {vehicles, loads} = this.scenes[index];
    const next = this.scenes[Math.min(index + 1, last)].vehicles;
    this.vehicles.replaceChildren();
    vehicles.forEach((place, vehicle) => {
      const between = place.map((km, axis) => km + ((next[vehicle] ?? place)[axis] - km) * (position - index));
      const group = add(this.vehicles, "g", {class: "vehicle", transform: `translate(${point(between)})`});
      const side = loads[vehicle] ? 12 : 20;
      add(group, "rect", {x: -side / 2, y: -side / 2, width: side, height: side});
      if (!loads[vehicle]) return;
      add(group, "rect", {x: 5, y: -31, width: 12 * loads[vehicle].length + 14, height: 26, rx: 6});
      add(group, "text", {x: 6 * loads[vehicle].length + 12, y: -18}, loads[vehicle]);
    });
    for (const end of ["x1", "x2"]) this.cursor?.setAttribute(end, position);
  }

  showScene(index) {
    const {score, levels, lines, enlarged, cores} = this.scenes[index];
    const capacities = replay.capacities.map((own, place) => enlarged[place] ?? own);
    const radii = replay.radii.map((own, place) => own * Math.sqrt(capacities[place] / replay.capacities[place]));
    const lost = levels.map(() => 0);
    for (const scene of this.scenes.slice(0, index + 1)) for (const place of scene.losses) lost[place]++;
    this.score.textContent = score;
    levels.forEach((level, place) => {
      const capacity = capacities[place];
      const reading = replay.words.reading.replace("{level}", level).replace("{capacity}", capacity);
      const halo = Math.sqrt(radii[place] ** 2 + replay.radius ** 2 * lost[place] / look.lostPerDot);
      this.stations[place].setAttribute("r", radii[place] * unit);
      this.stations[place].style.fill = shade(level / capacity);
      this.cores[place]?.setAttribute("r", radii[place] * unit * Math.sqrt((cores[place] ?? 0) / capacity));
      const more = [cores[place] && `${replay.words.core}: ${cores[place]}`, lost[place] && `${lost[place]} lost`];
      this.readings[place].textContent = [`${replay.names[place]}: ${reading}`, ...more.filter(Boolean)].join(", ");
      this.halos[place].setAttribute("r", lost[place] ? halo * unit : 0);
    });
    this.flashes.replaceChildren();
    const recent = this.scenes.slice(Math.max(index + 1 - FLASH_SCENES, 0), index + 1);
    for (const place of new Set(recent.flatMap(scene => scene.losses))) {
      const [cx, cy] = point(replay.places[place]);
      add(this.flashes, "circle", {class: "flash", cx, cy, r: radii[place] * unit + 3});
    }
    this.ways.replaceChildren();
    lines.forEach((line, number) => add(this.ways, "polyline", {
      class: "way",
      points: line.map(point).join(" "),
      stroke: look.lines[replay.words.line ? number % look.lines.length : 0],
      "stroke-dasharray": replay.words.line ? "none" : "2 3",
    }));
  }
}

const panels = replay.reels.map(reel => new Panel(reel));
const [play, slider, moment, speed] = ["play", "slider", "moment", "speed"].map(id => document.getElementById(id));
let position = 0, request = null;

function seek(wanted) {
  position = Math.min(wanted, last);
  slider.value = Math.floor(position);
  moment.textContent = replay.reels[0].scenes[Math.floor(position)].moment || `step ${Math.floor(position)}`;
  slider.setAttribute("aria-valuetext", moment.textContent);
  for (const panel of panels) panel.show(position);
}

function pause() {
  cancelAnimationFrame(request);
  request = null;
  play.textContent = "Play";
}

function advance(before) {
  request = requestAnimationFrame(now => {
    // A hidden tab gets no frames, and should not leap ahead when it is shown again.
    seek(position + Math.min(now - (before ?? now), 250) / 1000 * replay.fps * speed.value);
    position < last ? advance(now) : pause();
  });
}

play.addEventListener("click", () => {
  if (request !== null) return pause();
  if (position === last) seek(0);
  play.textContent = "Pause";
  advance();
});
slider.addEventListener("input", () => seek(Number(slider.value)));
slider.max = last;
seek(0);
