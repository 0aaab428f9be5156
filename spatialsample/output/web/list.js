// What stands in for the map when no unit has a place: a list of the stops, which can be searched.
function surveyList(map, data, { element, stops, facts }) {
  const MOST = 1000;
  map.getContainer().style.display = "none";
  const page = element("main", "survey-list", document.body);
  const [title, ...lines] = data.caption;
  element("h1", "", page, title.replace(/\.$/, ""));
  element("p", "", page, [...lines, "These units have no coordinates, so there is no map."].join(" "));
  const input = surveySearchBox(element, page);
  const list = element("div", "", page);

  function addStop(units) {
    const [unit] = units;
    const entry = element("details", "", list);
    const summary = element("summary", "", entry);
    surveyStopLine(element, summary, units);
    const left = units.filter((each) => each.status === "pending").length;
    const progress = left ? `${left} to visit` : "done";
    element("em", "", summary, units.length > 1 ? progress : unit.status);
    entry.addEventListener("toggle", () => entry.append(...units.map(facts)), { once: true });
  }

  function fill() {
    const found = surveySearch(stops, input.value);
    list.replaceChildren();
    found.slice(0, MOST).forEach(addStop);
    if (!found.length) element("p", "", list, "Nothing has that tag or name.");
    if (found.length > MOST) element("p", "", list, `${found.length - MOST} more: type to narrow.`);
  }
  input.addEventListener("input", fill);
  fill();
}
