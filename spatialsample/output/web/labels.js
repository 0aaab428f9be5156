// Keeps labels apart. With `move`, a marker makes way for earlier ones, on a line to its place.
// A name is shown only where it covers nothing.
function surveyLabels(map, markers, move, { captions = [], circles = [] }) {
  const SPOTS = [[0, 0]];
  for (let radius = 14; radius < 170; radius += 9) {
    for (let turn = 0, steps = Math.round(radius / 1.6); turn < steps; turn++) {
      const angle = (2 * Math.PI * turn) / steps + radius;
      SPOTS.push([radius * Math.cos(angle), radius * Math.sin(angle)]);
    }
  }
  const boxAt = (x, y, [w, h]) => [x - w / 2 - 1, y - h / 2 - 1, x + w / 2 + 1, y + h / 2 + 1];
  const size = (node) => [node.offsetWidth, node.offsetHeight];

  function arrange() {
    const taken = [];
    const view = map.getSize();
    const isFree = (a, among = taken) =>
      !among.some((b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3]);
    // Everything is measured before anything moves, so the page is laid out once.
    const measured = (all) => all.filter((each) => each.getElement()).map((each) => {
      const node = each.getElement();
      const [face, name] = [".survey-symbol", ".survey-name"].map((own) => node.querySelector(own));
      const point = map.latLngToContainerPoint(each.getLatLng());
      return { node, name, ...point, face: face ? size(face) : [0, 0], text: size(name) };
    }).filter(({ x, y }) => x > -200 && y > -200 && x < view.x + 200 && y < view.y + 200);
    const [units, areas] = [measured(markers), measured(captions)];
    for (const unit of units) {
      const fits = ([dx, dy]) => isFree(boxAt(unit.x + dx, unit.y + dy, unit.face));
      const [dx, dy] = (move && SPOTS.find(fits)) || SPOTS[0];
      const look = { dx: `${dx}px`, dy: `${dy}px`, reach: `${Math.hypot(dx, dy)}px`, turn: `${Math.atan2(dy, dx)}rad` };
      for (const name in look) unit.node.style.setProperty(`--${name}`, look[name]);
      unit.x += dx;
      unit.y += dy;
      taken.push(boxAt(unit.x, unit.y, unit.face));
    }
    const values = circles.slice(0, 500).map((circle) => {
      const { x, y } = map.latLngToContainerPoint(circle.getLatLng());
      return boxAt(x, y, [2 * circle.getRadius(), 2 * circle.getRadius()]);
    });
    for (const each of [...areas, ...units]) {
      const [across, down] = [0, 1].map((at) => (each.face[at] + each.text[at]) / 2 + 2.5);
      const spots = each.face[0] ? [[0, down], [across, 0], [-across, 0], [0, -down]] : SPOTS.slice(0, 90);
      const box = ([dx, dy]) => boxAt(each.x + dx, each.y + dy, each.text);
      const free = spots.filter((own) => isFree(box(own)));
      const spot = free.find((own) => Math.hypot(...own) < 33 && isFree(box(own), values)) || free[0];
      each.name.classList.toggle("shown", Boolean(spot));
      if (!spot) continue;
      each.name.style.translate = spot.map((by) => `calc(${by}px - 50%)`).join(" ");
      taken.push(box(spot));
    }
  }
  map.on("moveend overlayadd", arrange);
  return arrange;
}
