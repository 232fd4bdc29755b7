// The exchange's time, and the Trade Desk's controls of it.

import { call } from "./api.js";
import { draw, drawOptions, element, span } from "./dom.js";
import { chicago, shortTime } from "./format.js";
import { once } from "./outcome.js";
import { desk, subscribe, update } from "./state.js";

const SPEEDS = [0, 1, 10, 60, 600, 3600];

export function startClock() {
  const controls = document.querySelector("#clock-controls");
  const next = document.querySelector("#next-boundary");
  const goTo = document.querySelector("#go-to");
  const speed = document.querySelector("#speed");
  let choosingSpeed = false;

  const move = (name, body) =>
    once(controls, async () => {
      try {
        update({ clock: await call(desk().token, name, body), notice: null });
      } catch (notice) {
        update({ notice });
      }
    });
  next.onclick = () => move("next_boundary");
  goTo.onsubmit = (event) => {
    event.preventDefault();
    move("advance_to", { time: goTo.elements.time.value });
  };
  speed.onchange = async () => {
    choosingSpeed = true;
    await move("set_speed", { speed: Number(speed.value) });
    choosingSpeed = false;
  };

  subscribe(({ clock }) => {
    draw(document.querySelector("#clock"), clock ? face(clock) : []);
    controls.hidden = !desk() || !clock || clock.mode === "real";
    if (controls.hidden) return;
    const boundary = clock.next_boundary && span("when", shortTime(clock.next_boundary));
    draw(next, [span("", "Next boundary"), boundary]);
    const speeds = [...new Set([...SPEEDS, clock.speed])].sort((a, b) => a - b);
    const options = speeds.map((each) => [String(each), each ? `${each}×` : "Stopped"]);
    if (!choosingSpeed) drawOptions(speed, options, String(clock.speed));
  });
}

function face({ time, mode, speed, business_day }) {
  const { weekday, date, second } = chicago(time);
  const modes = { real: "Real time", manual: "Stopped", fast: `Running at ${speed}×` };
  return [
    element("time", { datetime: time }, `${weekday} ${date} ${second} CT`),
    span("dim", modes[mode]),
    span("dim", `Business Day ${business_day}`),
  ];
}
