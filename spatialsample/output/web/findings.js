// A choropleth of the domains, and what was recorded at each unit, for one theme at a time.
function surveyFindings(map, [unitLayer, frameLayer], data, { element, popup, latLng }) {
  // A group of their own, so that a change of theme leaves a raster's picture in place.
  const domainLayer = L.featureGroup().addTo(frameLayer);
  const { domains, themes } = data.findings;
  const VALUE = "#D55E00";
  map.createPane("domains").style.zIndex = 380;
  const renderer = L.svg({ pane: "domains" });
  const hatch = element("div", "survey-patterns", map.getContainer());
  hatch.innerHTML = `<svg><pattern id="survey-hatch" width="7" height="7" patternTransform="rotate(45)"
    patternUnits="userSpaceOnUse"><path d="M1 0V7" stroke="#222" stroke-width="1.2"/></pattern></svg>`;
  const key = element("div", "survey-findings");
  const [captions, circles] = [[], []];

  function drawDomain(domain, found) {
    const { colour } = found;
    let kind = "no-sample";
    if (found.has_estimate) kind = found.is_hatched ? "unreliable" : "estimated";
    const isLine = domain.shape.type.includes("Line");
    const look = isLine
      ? { color: colour, weight: 5, dashArray: found.is_hatched ? "6 8" : null }
      : { color: "#444", weight: 1, fillColor: colour, fillOpacity: 0.85 };
    const box = () => {
      const own = element("div", "survey-popup");
      element("h2", "", own, domain.label);
      for (const line of found.lines) element("p", "", own, line);
      return own;
    };
    L.geoJSON(domain.shape, { style: { renderer, className: `survey-domain ${kind}`, ...look } })
      .bindPopup(box).addTo(domainLayer);
    if (found.is_hatched && !isLine) {
      const style = { renderer, stroke: false, fillColor: "url(#survey-hatch)", fillOpacity: 0.45 };
      L.geoJSON(domain.shape, { style, interactive: false }).addTo(domainLayer);
    }
    const html = element("span", `survey-name survey-caption ${kind}`, null, `${domain.label} `);
    element("b", "", html, found.text);
    const icon = L.divIcon({ html, className: "survey-unit", iconSize: [0, 0] });
    captions.push(L.marker(latLng(domain.site), { icon, interactive: false, keyboard: false }).addTo(domainLayer));
  }

  const radius = (size) => (data.units.length > 400 ? 0.5 : 1) * (2.5 + 7.5 * Math.sqrt(size));

  function drawValue(unit, size) {
    const look = size === null
      ? { radius: 3, color: "#222", fillColor: "#222", fillOpacity: 0.2 }
      : { radius: radius(size), color: size ? "#fff" : VALUE, fillColor: size ? VALUE : "#fff", fillOpacity: 0.9 };
    const spot = L.circleMarker(latLng(unit.site), { weight: 1, className: "survey-value", ...look });
    circles.push(spot);
    spot.bindPopup(() => popup(unit), { minWidth: 190 }).addTo(unitLayer);
  }

  function drawKey(theme) {
    const list = element("ul");
    function entry(label, className, style) {
      const item = element("li", "", list);
      Object.assign(element("span", className, element("span", "key", item)).style, style);
      element("span", "", item, label);
    }
    if (domains.length) element("li", "heading", list, theme.heading);
    for (const [label, background, isHatched] of theme.swatches) {
      if (isHatched) entry(label, "stroke swatch hatched");
      else entry(label, "stroke swatch", { background });
    }
    if (data.units.length) element("li", "heading", list, "Recorded in the sample");
    for (const [label, size] of theme.scale) {
      const width = `${2 * radius(size)}px`;
      entry(label, "round", { width, height: width, background: size ? VALUE : "#fff" });
    }
    if (data.units.some((unit, at) => unit.site && theme.sizes[at] === null)) entry("No value", "round none");
    key.querySelector("ul")?.remove();
    key.append(list);
  }

  function show(theme) {
    for (const layer of [unitLayer, domainLayer]) layer.clearLayers();
    captions.length = circles.length = 0;
    domains.forEach((domain, at) => drawDomain(domain, theme.domains[at]));
    const order = [...data.units.keys()].sort((a, b) => theme.sizes[b] - theme.sizes[a]);
    for (const at of order) if (data.units[at].site) drawValue(data.units[at], theme.sizes[at]);
    drawKey(theme);
    map.fire("overlayadd");
  }

  if (themes.length > 1) {
    const choice = element("select", "", key);
    choice.setAttribute("aria-label", "What to show");
    for (const theme of themes) element("option", "", choice, theme.label);
    L.DomEvent.on(choice, "change", () => show(themes[choice.selectedIndex]));
  }
  show(themes[0]);
  return { key, captions, circles };
}
