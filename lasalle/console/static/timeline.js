// The product's timetable: the week, and the hours around now, in which short periods can be seen.

import { draw, element, span } from "./dom.js";
import { chicago, phaseName, shortTime } from "./format.js";
import { subscribe } from "./state.js";

const HOUR_MS = 3_600_000;
const HOURS_BEFORE = 1;
const HOURS_SHOWN = 4;
const PHASES = ["regular", "extended", "cancel_only", "suspended", "restarted", "queuing"];

export function startTimeline() {
  draw(
    document.querySelector("#legend"),
    PHASES.map((phase) => span(phase, phaseName(phase))),
  );
  subscribe(({ listing, clock, market }) => {
    const ready = listing && clock;
    draw(document.querySelector("#phase-now"), ready ? caption(listing, clock, market) : []);
    draw(document.querySelector("#bands"), ready ? bands(listing, Date.parse(clock.time)) : []);
  });
}

export function phaseBadge(phase) {
  return span(`badge ${phase}`, phaseName(phase));
}

function caption({ product, periods }, clock, market) {
  const place = periods.findIndex((period) => covers(period, Date.parse(clock.time)));
  const [current, next] = [periods[place], periods[place + 1]];
  const then = next ? `, then ${phaseName(next.phase).toLowerCase()}` : "";
  // Halts are not in the timetable.
  const halted = market?.quotes.some((quote) => quote.phase === "halted");
  return [
    element("h2", {}, product.root),
    halted && phaseBadge("halted"),
    current && halted && span("dim", "The timetable has"),
    current && phaseBadge(current.phase),
    current && span("dim", `until ${shortTime(current.end)}${then}`),
  ];
}

function bands(listing, now) {
  const midnights = listing.midnights.map(Date.parse);
  const first = (Math.floor(now / HOUR_MS) - HOURS_BEFORE) * HOUR_MS;
  const halfHours = Array.from(
    { length: 2 * HOURS_SHOWN + 1 },
    (_, n) => first + (n * HOUR_MS) / 2,
  );
  const dayName = (time) => `${chicago(time).weekday} ${chicago(time).date.slice(5)}`;
  return [
    band("Week", listing.periods, now, midnights, dayName),
    band("Hours", listing.periods, now, halfHours, (time) => chicago(time).minute),
  ];
}

/** The band runs from the first of `marks` to the last. */
function band(name, periods, now, marks, label) {
  const [start, end] = [marks[0], marks.at(-1)];
  const share = (time) => (Math.min(Math.max(time, start), end) - start) / (end - start);
  const blocks = periods.map((period) => {
    const [from, to] = [share(Date.parse(period.start)), share(Date.parse(period.end))];
    if (from === to) return null;
    const text = phaseName(period.phase);
    const times = `${shortTime(period.start)} to ${shortTime(period.end)}`;
    const properties = {
      key: period.start,
      class: `period ${period.phase}`,
      role: "listitem",
      title: `${text}, ${times}, Business Day ${period.business_day}`,
      "aria-current": covers(period, now) && "time",
      "--from": from,
      "--to": to,
    };
    return element("div", properties, [span("", text)]);
  });
  const ticks = marks
    .slice(0, -1)
    .map((time) => element("span", { "--from": share(time) }, label(time)));
  return element("div", { class: "band" }, [
    element("div", { class: "periods", role: "list", "aria-label": name }, blocks),
    element("div", { class: "marks" }, ticks),
    element("div", { class: "now", title: "Now", "--from": share(now) }),
  ]);
}

function covers(period, time) {
  return Date.parse(period.start) <= time && time < Date.parse(period.end);
}
