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
