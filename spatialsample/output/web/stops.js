// A list of the units that can be searched, and that takes the map to one.
function surveyStops(map, units, { element, show, open }) {
  const MOST = 300;
  const plain = (text) => text.normalize("NFKD").replace(/[\u0300-\u036f]/g, "").toLowerCase();
  const box = element("div", "survey-stops");
  const input = Object.assign(element("input", "", box), { type: "search", placeholder: "Find a tag or name" });
  input.setAttribute("aria-label", input.placeholder);
  const list = element("ul", "", box);
  const close = () => box.classList.toggle("open", open);

  function fill() {
    const words = plain(input.value).split(/\s+/);
    const found = units.filter((unit) => {
      unit.words ??= plain(`${unit.tag} ${unit.title} ${unit.id}`);
      return words.every((word) => unit.words.includes(word));
    });
    list.replaceChildren();
    for (const unit of found.slice(0, MOST)) {
      const button = element("button", unit.status, element("li", "", list));
      if (unit.stop) element("i", "survey-stop", button, unit.stop);
      element("span", "", button, unit.title + (unit.site ? "" : " (unplaced)"));
      element("small", "", button, unit.tag);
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
