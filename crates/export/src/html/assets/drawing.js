// A template as SVG.

/** A drawing, with its locations and edges in the template's order. `unused` has the parts to grey out. */
function draw(template, unused) {
  const { x, y, width, height } = boundsOf(template);
  const edges = template.arrows.map((arrow) => drawEdge(template, arrow));
  const locations = template.nodes.map((node, index) => drawLocation(node, index === template.initial));
  // Lines are drawn in a layer of their own, so that none runs over another edge's label.
  // An edge shows its own copy only while it is highlighted.
  const lines = edges.map((edge, index) =>
    svg("g", { class: template.arrows[index].controllable ? "line" : "line uncontrollable" }, [...edge.querySelectorAll(".shape")].map((shape) => shape.cloneNode())));
  for (const { part, instances, note } of unused) {
    const elements = "location" in part ? [locations[part.location]] : [edges[part.edge], lines[part.edge]];
    for (const element of elements) element.classList.add(instances === "all" ? "unused" : "partly-unused");
    elements[0].querySelector("title").append(`: ${note}`);
  }
  const picture = svg("svg", { viewBox: `${x} ${y} ${width} ${height}`, role: "img" }, lines, edges, locations);
  picture.style.font = LABEL_FONT;
  picture.style.setProperty("--width", `${width}px`);
  picture.style.setProperty("--aspect", width / height);
  return { picture, locations, edges };
}

function drawLocation(node, initial) {
  const [cx, cy] = node.centre;
  const letter = { urgent: "U", committed: "C" }[node.kind];
  return svg("g", { class: `location ${node.kind}`, "data-name": node.name },
    svg("title", {}, node.name),
    svg("circle", { class: "glow", cx, cy, r: radiusOf(node) + 6 }),
    svg("circle", { cx, cy, r: radiusOf(node) }),
    initial && svg("circle", { class: "ring", cx, cy, r: RADIUS - 3.5 }),
    letter && svg("text", { class: "letter", x: cx, y: cy + 4 }, letter),
    node.texts.map(drawText));
}

function drawEdge(template, arrow) {
  const [source, target] = [template.nodes[arrow.source], template.nodes[arrow.target]];
  const outside = (nail) => [source, target].every((node) => distance(nail, node.centre) > radiusOf(node) + 2);
  const line = [source.centre, ...arrow.nails.filter(outside), target.centre];
  const last = line.length - 1;
  const tip = towards(line[last], line[last - 1], radiusOf(target) + 1);
  const base = towards(line[last], line[last - 1], radiusOf(target) + 10);
  const [dx, dy] = [0.45 * (tip[1] - base[1]), 0.45 * (base[0] - tip[0])];
  const head = [tip, [base[0] + dx, base[1] + dy], [base[0] - dx, base[1] - dy]];
  line[0] = towards(line[0], line[1], radiusOf(source));
  line[last] = base;
  return svg("g", { class: arrow.controllable ? "edge" : "edge uncontrollable" },
    svg("title", {}, `${source.name} → ${target.name}`),
    svg("path", { class: "shape", d: roundedPath(line) }),
    svg("polygon", { class: "shape", points: head.join(" ") }),
    arrow.texts.map(drawText));
}

function drawText({ role, content, corner: [x, y], leader }) {
  const row = (line, index) => svg("tspan", { x, y: y + 12 + index * LINE_HEIGHT }, line);
  return [
    leader && svg("polyline", { class: "leader", points: leader.join(" ") }),
    svg("text", { class: role, style: role === "unnamed" && `font: ${fontOf(role)}` }, content.split("\n").map(row)),
  ];
}

function roundedPath(line) {
  const corner = (point, index) => {
    const near = (other) => towards(point, other, Math.min(14, distance(point, other) / 2));
    return `L${near(line[index])} Q${point} ${near(line[index + 2])}`;
  };
  return `M${line[0]} ${line.slice(1, -1).map(corner).join(" ")} L${line.at(-1)}`;
}
