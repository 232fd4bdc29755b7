// The recent trades of the symbol on show, a step for each. A stopped clock gives many trades one
// time and a jump leaves days empty, so they are spaced evenly, not by time.

import { draw, element, empty, span } from "./dom.js";
import { direction, fromUnits, padded, shortTime, toUnits } from "./format.js";
import { lastSettlement, state, subscribe, tickOf } from "./state.js";

// The other conditions are not priced by this book.
const CHARTED = ["regular", "opening", "spread", "legged"];
const GRID_LINES = 5n;
const LABEL_WIDTH = 110;
const CHARACTER_WIDTH = 8;
const PADDING = 12;
const AXIS_HEIGHT = 20;
const VOLUME_SHARE = 0.16;

export function startChart() {
  const body = document.querySelector("#chart .body");
  function render() {
    const trades = (state.market?.trades ?? []).filter(
      (trade) => CHARTED.includes(trade.condition) && trade.action !== "busted",
    );
    draw(document.querySelector("#chart .heading"), heading(trades.at(-1), state.market?.book));
    draw(body, [trades.length ? chart(trades, body) : empty("No trades yet.")]);
  }
  subscribe(render);
  addEventListener("resize", render);
}

function heading(last, book) {
  const tick = tickOf(state.symbol);
  const settled = lastSettlement()?.price;
  const change = last && settled && fromUnits(toUnits(last.price) - toUnits(settled));
  const { lower_limit: lower, upper_limit: upper, awaiting_prices: waiting } = book?.status ?? {};
  return [
    last ? span("last-price", padded(last.price, tick)) : element("h2", {}, "Price"),
    change && span(direction(change), direction(change) === "up" ? `+${change}` : change),
    settled && span("dim", `Settled ${settled}`),
    waiting && span("down", "Waiting for settlement prices"),
    (lower || upper) && span("dim", `Limits ${lower ?? "none"} to ${upper ?? "none"}`),
  ];
}

function chart(trades, { clientWidth: width, clientHeight: height }) {
  const tick = tickOf(state.symbol);
  const prices = trades.map((trade) => toUnits(trade.price));
  const levels = gridLevels(prices, toUnits(tick) || 1n);
  const [low, high] = [levels[0], levels.at(-1)];
  const label = (units) => padded(fromUnits(units), tick);
  const right = width - PADDING - CHARACTER_WIDTH * Math.max(label(low).length, label(high).length);
  const floor = height - AXIS_HEIGHT;
  const bottom = floor * (1 - VOLUME_SHARE) - PADDING / 2;
  const step = (right - PADDING) / trades.length;
  const x = (place) => (PADDING + place * step).toFixed(1);
  const y = (units) =>
    (bottom - ((bottom - PADDING) * Number(units - low)) / Number(high - low)).toFixed(1);
  const across = (units) => `M${PADDING} ${y(units)}H${right}`;
  const path = (className, d) => element("path", { class: className, d });

  const steps = prices.map((units, place) => `V${y(units)}H${x(place + 1)}`).join("");
  const most = Math.max(...trades.map((trade) => trade.quantity));
  const barWidth = Math.min(0.7 * step, 8).toFixed(1);
  const bars = trades.map(({ quantity }, place) => {
    const size = (1 + (floor * VOLUME_SHARE * quantity) / most).toFixed(1);
    return `M${x(place)} ${floor}v-${size}h${barWidth}v${size}z`;
  });
  const settled = lastSettlement() && toUnits(lastSettlement().price);
  const every = Math.ceil(LABEL_WIDTH / step);
  const timeLabel = (trade, place) =>
    place % every === 0 &&
    Number(x(place)) + LABEL_WIDTH / 2 < right &&
    element("text", { x: x(place), y: height - 5 }, shortTime(trade.time));
  const summary = `Recent trades, the last at ${label(prices.at(-1))}`;
  return element("svg", { width, height, role: "img", "aria-label": summary }, [
    path("grid", levels.map(across).join("")),
    path("volume", bars.join("")),
    path("area", `M${PADDING} ${bottom}${steps}V${bottom}z`),
    path("settled", settled && settled >= low && settled <= high && across(settled)),
    path("line", `M${PADDING} ${y(prices[0])}${steps}`),
    element("circle", { cx: right, cy: y(prices.at(-1)), r: 3 }),
    ...levels.map((units) => element("text", { x: right + 8, y: y(units), dy: 4 }, label(units))),
    ...trades.map(timeLabel),
  ]);
}

/** Evenly spaced prices on the tick, from below the lowest to above the highest. */
function gridLevels(prices, tick) {
  const low = prices.reduce((a, b) => (a < b ? a : b));
  const high = prices.reduce((a, b) => (a > b ? a : b));
  const gap = ((high - low) / GRID_LINES / tick + 1n) * tick;
  const levels = [low - 1n - ((((low - 1n) % gap) + gap) % gap)];
  while (levels.at(-1) <= high) levels.push(levels.at(-1) + gap);
  return levels;
}
