// The list of the worst stations, and the history of the chosen one.
const WORST_STATIONS = 20;

class WorstList {
  constructor() {
    [this.ranked, this.span, this.body] = [byId("ranked"), byId("span"), byId("worst").querySelector("tbody")];
    episodes.forEach((episode, number) => add(this.ranked, "option", {value: number}, episode.label));
    const totals = episodes.map(episode => episode.curve[last]);
    this.ranked.value = totals.indexOf(Math.min(...totals));
    // The rows stay while their contents change, so that they can be clicked during play.
    this.rows = Array.from({length: WORST_STATIONS}, () => {
      const row = add(this.body, "tr"), name = add(add(row, "th", {scope: "row"}), "button", {type: "button"});
      const place = () => Number(row.dataset.place);
      row.onclick = () => choose(place());
      row.onpointerenter = name.onfocus = () => point(place());
      row.onpointerleave = name.onblur = () => point(null);
      return {row, cells: [name, add(row, "td"), add(row, "td"), add(row, "td")]};
    });
    this.nobody = add(this.body.closest("div"), "p", {class: "note"}, "No rider is lost.");
  }

  show() {
    const episode = episodes[this.ranked.value], index = this.span.value === "whole" ? last : present();
    const key = [episode.label, index, chosen.kind, chosen.station].join();
    if (key === this.key) return;
    this.key = key;
    const lost = places.map(place => sum(episode.shownLosses(index, place)));
    const worst = places.filter(place => lost[place]).sort((one, other) => lost[other] - lost[one]);
    this.nobody.hidden = worst.length > 0;
    this.rows.forEach(({row, cells}, rank) => {
      const place = worst[rank];
      row.hidden = place === undefined;
      if (row.hidden) return;
      const moved = sum(episode.visits[place].filter(({at}) => at < index || index === last).map(({bikes}) => Math.abs(bikes)));
      const texts = [replay.names[place], ...KINDS.map(kind => episode[kind][index][place]), moved];
      cells.forEach((cell, column) => cell.textContent = texts[column]);
      row.dataset.place = place;
      row.ariaSelected = place === chosen.station;
    });
  }
}

function listVisits(article, visits) {
  const items = add(article, "ul", {class: "visits"});
  for (const {at, moment, text} of visits) {
    add(add(items, "li"), "button", {type: "button"}, `${moment} ${text}`).onclick = () => seek(Math.floor(at) + 1);
  }
}

// Each move is a visit at both its ends, of which the first is listed.
function listMoves(list, episode) {
  const article = add(list, "article", {class: "moves"}), moves = episode.allVisits.filter((_, number) => number % 2 === 0);
  episode.addTitle(article, "h3");
  listVisits(article, moves.map(move => ({...move, text: `${replay.words.place} ${replay.names[move.place]}: ${move.text}`})));
  if (!moves.length) add(article, "p", {class: "note"}, "No station moves.");
}

// Returns its charts.
function showHistory(place) {
  const list = byId("history").querySelector(".scrolling");
  list.replaceChildren();
  byId("history").classList.toggle("open", place !== null);
  if (place === null) {
    if (replay.words.arrow) for (const episode of episodes) listMoves(list, episode);
    return [];
  }
  // The policy whose worst stations are listed comes first.
  const first = episodes[byId("ranked")?.value ?? 0], ordered = [...new Set([first, ...episodes])];
  const drawings = ordered.map(episode => {
    const article = add(list, "article"), visits = episode.visits[place];
    const [brought, taken] = [1, -1].map(sign => sum(visits.map(({bikes}) => Math.max(sign * bikes, 0))));
    const {lost_rentals: losing, moved, level} = replay.words;
    const totals = [losing && episode.lossText(last, place), moved && `${counted(brought, "bike")} brought, ${taken} taken`];
    episode.addTitle(article, "h3");
    add(article, "p", {class: "totals"}, totals.filter(Boolean).join("; "));
    const svg = level && add(article, "svg", {role: "img"});
    listVisits(article, visits);
    if (!visits.length && (moved || replay.words.arrow)) add(article, "p", {class: "note"}, "Nothing was done here.");
    return svg;
  });
  // Only now is it known whether a scroll bar takes some of their width.
  return drawings.flatMap((svg, number) => svg ? [historyChart(svg, ordered[number], place)] : []);
}
