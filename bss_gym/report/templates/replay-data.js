// What the page's `replay` holds, and what the reader has chosen. Names are only ever set as text.
const last = replay.moments.length - 1, places = replay.names.map((_, place) => place);
const chosen = {position: 0, station: null, pointed: null, kind: "both"};
const KINDS = ["lost_rentals", "lost_returns"];

const byId = id => document.getElementById(id);
const present = () => Math.floor(chosen.position);
const sum = numbers => numbers.reduce((total, number) => total + number, 0);
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const counted = (count, word) => `${count.toLocaleString("en")} ${word}${count === 1 ? "" : "s"}`;

function add(parent, tag, attributes = {}, text = "") {
  const drawn = tag === "svg" || parent instanceof SVGElement;
  const element = drawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

// The largest of 1, 2 and 5 times a power of ten that is no more than this.
function roundDown(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return Number((power * [5, 2, 1].find(step => step * power <= most * (1 + 1e-9))).toPrecision(1));
}

// A track comes as each scene's changes, and becomes a row of all places for each scene.
function unpacked(track) {
  let row = new Int32Array(places.length);
  return track.map(changes => {
    if (changes.length) row = row.slice();
    for (let at = 0; at < changes.length; at += 2) row[changes[at]] = changes[at + 1];
    return row;
  });
}

class Episode {
  constructor({label, curve, tracks, visits, scenes}, number) {
    Object.assign(this, {label, curve, scenes, colour: look.policies[number], visits: places.map(() => [])});
    for (const [name, track] of Object.entries(tracks)) this[name] = unpacked(track);
    this.allVisits = visits.map(([at, moment, place, bikes, text]) => ({at, moment, place, bikes, text}));
    for (const visit of this.allVisits) this.visits[visit.place].push(visit);
  }

  // The lost rentals and the lost returns so far. A kind that the reader has hidden counts as none.
  shownLosses(index, place) {
    return KINDS.map(kind => ["both", kind].includes(chosen.kind) ? this[kind][index][place] : 0);
  }

  shownCurve() {
    return chosen.kind === "both" ? this.curve : this[chosen.kind].map(sum);
  }

  lossText(index, place) {
    const [rentals, returns] = KINDS.map(kind => this[kind][index][place]);
    return `${counted(rentals, "lost rental")}, ${counted(returns, "lost return")}`;
  }

  reading(index, place) {
    const {reading, core, lost_rentals: losing} = replay.words;
    const level = reading.replace("{level}", this.levels[index][place]).replace("{capacity}", this.capacities[index][place]);
    const lines = [level, core && `${core}: ${this.cores[index][place]}`, losing && `${this.lossText(index, place)} so far`];
    return [replay.names[place], ...lines.filter(Boolean)].join("\n");
  }

  addTitle(parent, tag) {
    add(parent, tag, {class: "policy", title: this.label}, this.label).style.setProperty("--colour", this.colour);
  }
}

const episodes = replay.episodes.map((episode, number) => new Episode(episode, number));
