// The one view that all maps share: its zoom, its centre, and where each dot is drawn.
const MOST_ZOOM = 200, LEAST_DOT = 1.4, MOST_DOT = 10, SPREAD_ROUNDS = 40;
// A dot strays at most so many radii from its place, or a crowded centre would no longer be a map.
const MOST_STRAY = 2;
// So many dots below this radius are a crowd, which labels would hide.
const CROWD = 100, CLEAR_DOT = 4.5;

// Push overlapping discs, each {x, y, r}, apart. Those that overlap nothing stay where they are.
function spread(discs, gap, leash = Infinity) {
  const reach = 2 * Math.max(0, ...discs.map(disc => disc.r)) + gap, order = [...discs], homes = structuredClone(discs);
  for (let round = 0, pushed = true; pushed && round < SPREAD_ROUNDS; round++) {
    pushed = false;
    order.sort((one, other) => one.x - other.x);
    order.forEach((one, first) => {
      for (let second = first + 1; second < order.length && order[second].x - one.x < reach; second++) {
        const other = order[second], least = one.r + other.r + gap;
        const dx = other.x - one.x, dy = other.y - one.y, squared = dx * dx + dy * dy;
        if (squared >= (least - gap / 2) ** 2) continue;
        const apart = Math.sqrt(squared), push = (least - apart) / 2;
        const [x, y] = apart > 1e-6 ? [dx / apart, dy / apart] : [Math.cos(2.4 * second), Math.sin(2.4 * second)];
        one.x -= x * push, one.y -= y * push, other.x += x * push, other.y += y * push;
        pushed = true;
      }
    });
    discs.forEach((disc, number) => {
      const home = homes[number], kept = Math.min(leash / Math.hypot(disc.x - home.x, disc.y - home.y), 1);
      for (const axis of ["x", "y"]) disc[axis] = home[axis] + kept * (disc[axis] - home[axis]);
    });
  }
  return discs;
}

const camera = {
  width: 1, height: 1, zoom: 1,
  centre: [0, 1].map(axis => (replay.bounds[axis] + replay.bounds[axis + 2]) / 2),

  // The pixels for a kilometre at which the whole city fits a map of this size.
  fitting(width, height) {
    const [west, south, east, north] = replay.bounds;
    return Math.max(Math.min(width / (east - west), height / (north - south)), 1e-6);
  },

  // Dots grow more slowly than the map, so that zooming in parts them.
  settle() {
    const whole = this.fitting(this.width, this.height), scale = whole * this.zoom;
    this.centre = this.centre.map((km, axis) => clamp(km, replay.bounds[axis], replay.bounds[axis + 2]));
    if (scale === this.scale) return;
    this.scale = scale;
    this.radius = clamp(replay.radius * whole * Math.sqrt(this.zoom), LEAST_DOT, MOST_DOT);
    this.crowded = places.length >= CROWD && this.radius < CLEAR_DOT;
    const discs = replay.places.map(([x, y], place) => ({x: x * scale, y: -y * scale, r: this.radius * replay.sizes[place]}));
    this.dots = spread(discs, clamp(this.radius / 3, 0.4, 2), MOST_STRAY * this.radius);
  },

  // Where the city's origin lies on a map. Dots and points count from there.
  origin() {
    return [this.width / 2 - this.centre[0] * this.scale, this.height / 2 + this.centre[1] * this.scale];
  },

  // A point near a station goes along with that station's dot.
  point([east, north]) {
    let nearest = 0, least = Infinity;
    replay.places.forEach(([x, y], place) => {
      const squared = (x - east) ** 2 + (y - north) ** 2;
      if (squared < least) nearest = place, least = squared;
    });
    const [x, y] = replay.places[nearest], dot = this.dots[nearest];
    const pull = Math.max(1 - Math.sqrt(least) * this.scale / (4 * this.radius), 0);
    return [east * this.scale + pull * (dot.x - x * this.scale), -north * this.scale + pull * (dot.y + y * this.scale)];
  },

  pan(right, down) {
    this.centre = [this.centre[0] - right / this.scale, this.centre[1] + down / this.scale];
    this.settle();
  },

  // The pixel that is given stays where it is.
  zoomBy(factor, x = this.width / 2, y = this.height / 2) {
    const zoom = clamp(this.zoom * factor, 1, MOST_ZOOM), shift = this.zoom / zoom - 1;
    this.pan(shift * (x - this.width / 2), shift * (y - this.height / 2));
    this.zoom = zoom;
    this.settle();
  },

  showAll() {
    this.zoom = 1;
    this.centre = [0, 1].map(axis => (replay.bounds[axis] + replay.bounds[axis + 2]) / 2);
    this.settle();
  },

  pixelOf(place) {
    const [left, top] = this.origin();
    return [left + this.dots[place].x, top + this.dots[place].y];
  },

  // In a crowd, come closer.
  bringIntoView(place) {
    const zoom = this.zoom;
    while (this.crowded && this.zoom < MOST_ZOOM) this.zoomBy(2);
    const [x, y] = this.pixelOf(place), inner = (pixel, side) => Math.abs(pixel / side - 0.5) < 0.48;
    if (zoom !== this.zoom || !inner(x, this.width) || !inner(y, this.height)) this.pan(this.width / 2 - x, this.height / 2 - y);
  },
};
