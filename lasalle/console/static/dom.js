// Draws descriptions of elements in place, so that focus, scrolling and clicks survive an update.
// Text reaches the page only here, through textContent.

const SVG = "http://www.w3.org/2000/svg";
const drawn = new WeakMap();

/** Describes an element. `content` is a string or a list; falsy items of a list are left out. */
export function element(tag, properties = {}, content = []) {
  return { tag, properties, content };
}

export function span(className, text) {
  return element("span", { class: className }, text);
}

export function empty(text) {
  return element("p", { class: "empty" }, text);
}

/** A column's name that starts with ">" is aligned to the right, as its numbers are. */
export function table(columns, rows) {
  const heads = columns.map((name) =>
    element("th", { scope: "col", class: name[0] === ">" && "number" }, name.replace(">", "")),
  );
  return element("table", {}, [
    element("thead", {}, [element("tr", {}, heads)]),
    element("tbody", {}, rows),
  ]);
}

export function row(key, cells, className) {
  return element("tr", { key, class: className }, cells);
}

export function cell(content, className) {
  return element("td", { class: className }, content ?? "");
}

export function numberCell(value, className = "") {
  const text = typeof value === "number" ? value.toLocaleString("en-US") : value;
  return cell(text, `number ${className}`);
}

/** Fills a <select> from [value, label] pairs. It is left alone unless something has changed. */
export function drawOptions(select, options, chosen) {
  draw(
    select,
    options.map(([value, label]) => element("option", { key: value, value }, label)),
  );
  if (select.value !== chosen) select.value = chosen;
}

export function draw(parent, content) {
  if (typeof content === "string") {
    if (parent.childElementCount || parent.textContent !== content) parent.textContent = content;
    return;
  }
  const wanted = new Map(
    content.filter(Boolean).map((child, place) => [identity(child, place), child]),
  );
  const kept = new Map();
  for (const node of [...parent.childNodes]) {
    const key = drawn.get(node)?.key;
    if (wanted.has(key)) kept.set(key, node);
    else node.remove();
  }
  let next = parent.firstChild;
  for (const [key, child] of wanted) {
    const node = kept.get(key) ?? create(parent, child.tag);
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
    setProperties(node, key, child.properties);
    draw(node, child.content);
  }
}

function identity({ tag, properties }, place) {
  return properties.key === undefined ? `${tag}#${place}` : `${tag}:${properties.key}`;
}

function create(parent, tag) {
  const inPicture = tag === "svg" || parent.namespaceURI === SVG;
  return inPicture ? document.createElementNS(SVG, tag) : document.createElement(tag);
}

function setProperties(node, key, properties) {
  const before = drawn.get(node)?.properties ?? {};
  for (const name of Object.keys({ ...before, ...properties })) {
    const value = properties[name];
    if (name === "key" || value === before[name]) continue;
    if (name === "onclick") node.onclick = value || null;
    // The Content-Security-Policy allows no style attribute, but does allow this.
    else if (name.startsWith("--")) node.style.setProperty(name, value ?? "");
    else if (value === undefined || value === null || value === false) node.removeAttribute(name);
    else node.setAttribute(name, value);
  }
  drawn.set(node, { key, properties });
}
