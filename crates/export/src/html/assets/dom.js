"use strict";
// Building elements. Model text only ever becomes a text node or an attribute's value.

/** An HTML element. Attributes named `on...` are listeners; empty children are left out. */
function html(tag, attributes, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/** The same for SVG. */
function svg(tag, attributes, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @returns {any} */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false) element.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child) element.append(child);
  return element;
}

function setChildren(element, ...children) {
  element.replaceChildren();
  fill(element, {}, children);
}

/** @returns {any} an element of body.html, whose type the caller knows */
function byId(id) {
  return document.getElementById(id);
}

/** "1 step", "2,000 steps". */
function count(number, one, many = `${one}s`) {
  return `${number.toLocaleString("en")} ${number === 1 ? one : many}`;
}

/** Scrolls `pane`, and nothing around it, just far enough to show `element`. */
function reveal(pane, element, margin = 12) {
  const outer = pane.getBoundingClientRect();
  const inner = element.getBoundingClientRect();
  const distance = (before, after) => Math.min(before - margin, Math.max(after + margin, 0));
  pane.scrollTop += distance(inner.top - outer.top, inner.bottom - outer.top - pane.clientHeight);
  pane.scrollLeft += distance(inner.left - outer.left, inner.right - outer.left - pane.clientWidth);
}

/** Whether a name passes the filter that is typed into `input`. */
function filterOf(input) {
  const wanted = input.value.trim().toLowerCase();
  return (name) => name.toLowerCase().includes(wanted);
}

const PAGE_FONT = getComputedStyle(document.body).fontFamily;
const ruler = new OffscreenCanvas(1, 1).getContext("2d");
const measured = new Map();

/** The width of a line of text in a font. */
function widthOf(text, font) {
  const key = `${font}\n${text}`;
  if (!measured.has(key)) {
    ruler.font = font;
    measured.set(key, Math.ceil(ruler.measureText(text).width));
  }
  return measured.get(key);
}

/** A message, with what stands between backticks as code. */
function prose(message) {
  return message.split(/`([^`]+)`/).map((piece, index) => (index % 2 ? html("code", {}, piece) : piece));
}

/** The first `most` of some items as elements, and a button that adds as many again. */
function paged(items, most, view, first = 0) {
  const left = items.length - first - most;
  const onclick = ({ target }) => target.replaceWith(...paged(items, most, view, first + most));
  const shown = items.slice(first, first + most).map((item, offset) => view(item, first + offset));
  return left > 0 ? [...shown, html("button", { class: "more", onclick }, `Show more (${left} left)`)] : shown;
}

/** The first index below `length` that passes a test which all later ones pass too, or `length`. */
function firstWhere(length, passes) {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (passes(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** SVG text cut to `width` pixels, and then whole in its tooltip. It may be set in bold. */
function clipped(text, width, attributes) {
  const font = `bold 12px ${PAGE_FONT}`;
  if (widthOf(text, font) <= width) return svg("text", attributes, text);
  const kept = firstWhere(text.length, (length) => widthOf(`${text.slice(0, length + 1)}…`, font) > width);
  return svg("text", attributes, `${text.slice(0, kept)}…`, svg("title", {}, text));
}

/** The JSON in one of the page's data elements. */
function dataIn(id) {
  return JSON.parse(byId(id).textContent);
}
