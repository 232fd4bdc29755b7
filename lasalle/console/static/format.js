// Prices, money and times as people read them. A price is a string, or a BigInt of 0.0001.

const DECIMALS = 4;
const CHICAGO = new Intl.DateTimeFormat("en-US", {
  timeZone: "America/Chicago",
  weekday: "short",
  year: "numeric",
  month: "2-digit",
  day: "2-digit",
  hour: "2-digit",
  minute: "2-digit",
  second: "2-digit",
  hourCycle: "h23",
});

export function toUnits(price) {
  const [whole, fraction = ""] = price.split(".");
  return BigInt(whole + fraction.padEnd(DECIMALS, "0"));
}

export function fromUnits(units) {
  const digits = String(units < 0n ? -units : units).padStart(DECIMALS + 1, "0");
  const fraction = digits.slice(-DECIMALS).replace(/0{1,2}$/, "");
  return `${units < 0n ? "-" : ""}${digits.slice(0, -DECIMALS)}.${fraction}`;
}

/** A price with as many decimals as its tick has, so that a column lines up. */
export function padded(price, tick) {
  if (!price) return "";
  if (tick.endsWith(".00")) return price.replace(/\.00$/, "");
  return price.padEnd(price.indexOf(".") + tick.length - tick.indexOf("."), "0");
}

export function money(amount) {
  const [whole, fraction = ""] = amount.replace("-", "").split(".");
  const sign = { up: "+", down: "-", flat: "" }[direction(amount)];
  return `${sign}$${BigInt(whole).toLocaleString("en-US")}.${fraction.padEnd(2, "0")}`;
}

/** The class that colours an amount. */
export function direction(amount) {
  if (!/[1-9]/.test(amount)) return "flat";
  return String(amount).startsWith("-") ? "down" : "up";
}

/** The parts of an ISO time, or of milliseconds since 1970, on Chicago's clock. */
export function chicago(time) {
  const parts = CHICAGO.formatToParts(new Date(time));
  const { weekday, year, month, day, hour, minute, second } = Object.fromEntries(
    parts.map((part) => [part.type, part.value]),
  );
  return {
    weekday,
    date: `${year}-${month}-${day}`,
    minute: `${hour}:${minute}`,
    second: `${hour}:${minute}:${second}`,
  };
}

export function shortTime(time) {
  const { weekday, minute } = chicago(time);
  return `${weekday} ${minute}`;
}

export function words(code) {
  return code[0].toUpperCase() + code.slice(1).replaceAll("_", " ");
}

export function phaseName(phase) {
  return words(phase).replace(" ", "-");
}

/** A calendar spread without its ratios and sides; any other symbol as it is. */
export function shortSymbol(symbol) {
  return symbol.replace(/^(\S+):1:S - (\S+):1:B$/, "$1–$2");
}

/** Such as "Buy 5 VX/Z6 at 18.05". */
export function orderTerms({ side, quantity, symbol, price }) {
  const at = price === null ? "at market" : price && `at ${price}`;
  return `${words(side)} ${quantity} ${shortSymbol(symbol)} ${at}`;
}
