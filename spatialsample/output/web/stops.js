// A stop is the units in one place: one unit, or the picks of a village.
function surveyStopName(units) {
  return units.length > 1 ? units[0].title.replace(/, [^,]*$/, "") : units[0].title;
}

// Writes a stop's number, name, larger areas and tag into `parent`.
function surveyStopLine(element, parent, units) {
  const [unit] = units;
  if (unit.stop) element("i", "survey-stop", parent, unit.stop);
  const name = element("span", "", parent, surveyStopName(units));
  if (unit.areas) element("small", "", name, unit.areas);
  const tag = units.length > 1 ? `${unit.tag.split("-")[0]} \u00d7${units.length}` : unit.tag;
  element("small", "", parent, tag);
  return name;
}

function surveySearchBox(element, parent) {
  const input = Object.assign(element("input", "", parent), { type: "search", placeholder: "Find a tag or name" });
  input.setAttribute("aria-label", input.placeholder);
  return input;
}

function surveySearch(stops, text) {
  const plain = (words) => words.normalize("NFKD").replace(/[\u0300-\u036f]/g, "").toLowerCase();
  const words = plain(text).split(/\s+/);
  const fits = (unit) => {
    unit.words ??= plain(`${unit.tag} ${unit.title} ${unit.id} ${unit.areas || ""}`);
    return words.every((word) => unit.words.includes(word));
  };
  return stops.map((units) => units.filter(fits)).filter((units) => units.length);
}

// A list of the stops that can be searched, and that takes the map to one.
function surveyStops(map, stops, { element, show, open, title }) {
  const MOST = 300;
  const box = element("div", "survey-stops");
  if (title) element("h1", "", box, title);
  const input = surveySearchBox(element, box);
  const list = element("ul", "", box);
  const close = () => box.classList.toggle("open", open);

  function fill() {
    const found = surveySearch(stops, input.value);
    list.replaceChildren();
    for (const units of found.slice(0, MOST)) {
      const unit = units.find((each) => each.status === "pending") || units[0];
      const button = element("button", unit.status, element("li", "", list));
      const name = surveyStopLine(element, button, units);
      if (!unit.site) name.firstChild.after(" (unplaced)");
      button.disabled = !unit.site;
      L.DomEvent.on(button, "click", () => {
        close();
        show(unit);
      });
    }
    if (!found.length) element("li", "more", list, "Nothing has that tag or name.");
    if (found.length > MOST) element("li", "more", list, `${found.length - MOST} more: type to narrow.`);
  }
  L.DomEvent.on(input, "focus click input", () => box.classList.add("open"));
  L.DomEvent.on(input, "input", fill);
  L.DomEvent.on(input, "keydown", ({ key }) => {
    if (key === "Escape") close();
    if (key !== "Enter") return;
    input.blur();
    list.querySelector("button:enabled")?.click();
  });
  map.on("click", close);
  L.DomEvent.disableClickPropagation(box).disableScrollPropagation(box);
  fill();
  close();
  return box;
}
