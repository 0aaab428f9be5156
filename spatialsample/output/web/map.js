// Draws a sample on a Leaflet map. Text from the data only ever goes into textContent.
function drawSurvey(map, layers, data) {
  "use strict";
  const STROKES = {
    line: { weight: 3, opacity: 0.9, fill: false },
    dashed: { weight: 1.5, opacity: 0.85, dashArray: "5 5", fillOpacity: 0.04 },
    outline: { weight: 2.5, opacity: 0.9, fill: false },
    shade: { stroke: false, fillOpacity: 0.1 },
    route: { weight: 2.5, opacity: 0.85, dashArray: "2 6", fill: false },
    spot: { radius: 3.5, weight: 1, fillOpacity: 1 },
    start: { radius: 7, weight: 4, fillColor: "#fff", fillOpacity: 1 },
    fill: { weight: 0.5, fillOpacity: 0.3 },
    roads: { weight: 1.3, opacity: 0.8, radius: 2.5, fill: false },
    hairline: { weight: 0.8, opacity: 0.35, fill: false },
  };
  const BADGES = { observed: "\u2713", inaccessible: "!", refused: "\u2212", ineligible: "\u00d7" };
  const SIZES = { disc: 24, ring: 19, square: 16, diamond: 14, dot: 11, hollow: 9, cross: 14 };
  const PALE = ["#E69F00", "#56B4E9", "#CC79A7"];
  // A page slows down with more markers than this, so the rest go on a canvas.
  const MOST_MARKERS = 2500;
  const latLng = ([lon, lat]) => L.latLng(lat, lon);
  const isLong = (value) => value !== null && value.length >= 40;

  // To keep the page small and quick to write, units come by column, shapes as text, and the
  // frame's sites as one list of millionths of a degree.
  const { values, ...columns } = data.units;
  data.units = columns.id.map((_, at) => ({
    ...Object.fromEntries(Object.entries(columns).map(([name, own]) => [name, own[at]])),
    values: values.map((own) => own[at]),
  }));
  for (const holder of [data, data.context]) holder.areas &&= holder.areas.map((text) => JSON.parse(text));
  for (const overlay of data.overlays) overlay.shapes = overlay.shapes.map((text) => JSON.parse(text));
  for (const domain of data.findings?.domains || []) domain.shape = JSON.parse(domain.shape);
  const flat = data.context.sites;
  data.context.sites &&= Array.from({ length: flat.length / 2 }, (_, at) => [flat[2 * at] / 1e6, flat[2 * at + 1] / 1e6]);

  function element(tag, className, parent, text) {
    const made = L.DomUtil.create(tag, className, parent);
    if (text != null) made.textContent = text;
    return made;
  }

  function paint(node, colour) {
    node.style.setProperty("--colour", colour);
    if (PALE.includes(colour)) node.classList.add("pale");
    return node;
  }

  function drawContext(layer) {
    map.createPane("context").style.zIndex = 350;
    const style = { renderer: L.canvas({ pane: "context" }), interactive: false, color: "#6b7280" };
    const { url, corners, lines } = data.context;
    if (url) {
      const look = { pane: "context", opacity: 0.8, className: "survey-classes" };
      L.imageOverlay(url, corners.map(latLng), look).addTo(layer);
    }
    const count = (data.context.sites || []).length;
    const radius = count < 200 ? 4 : count < 3000 ? 2.5 : 1.3;
    for (const site of data.context.sites || []) {
      L.circleMarker(latLng(site), { ...style, radius, stroke: false, fillOpacity: 0.5 })
        .addTo(layer);
    }
    const look = lines ? { weight: 2, opacity: 0.8 } : { weight: 0.6, opacity: 0.5, fillOpacity: 0.06 };
    for (const area of data.context.areas || []) {
      L.geoJSON(area, { style: { ...style, ...look } }).addTo(layer);
    }
  }

  function drawOverlay(overlay, layer) {
    overlay.shapes.forEach((shape, at) => {
      if (!shape?.coordinates?.length && !shape?.geometries?.length) return;
      const style = { ...STROKES[overlay.style], color: overlay.colours[at] };
      if (overlay.style === "roads") style.pane = "backdrop";
      L.geoJSON(shape, {
        style, interactive: false, smoothFactor: 0.2, className: `survey-${overlay.style}`,
        pointToLayer: (_, site) =>
          L.circleMarker(site, { radius: 13, ...style, interactive: false, className: `survey-${overlay.style}` }),
      }).addTo(layer);
      if (overlay.style !== "start") return;
      // The legend has its name, which might hide a stop here.
      const icon = L.divIcon({ html: "Start", className: "survey-start-name", iconSize: [40, 14], iconAnchor: [20, 24] });
      L.marker(latLng(shape.coordinates), { icon, interactive: false, keyboard: false, zIndexOffset: -1000 }).addTo(layer);
    });
  }

  // All that is known of a unit.
  function facts(unit) {
    const box = element("div", "survey-popup");
    element("h2", "", box, unit.title);
    if (unit.areas) element("div", "", box, unit.areas);
    element("p", "", box, data.symbols[unit.symbol].label);
    const rows = data.columns.map((name, at) => [name, unit.values[at]]);
    if (unit.site) {
      const { lat, lng } = latLng(unit.site).wrap();
      rows.push(["Latitude", lat.toFixed(6)], ["Longitude", lng.toFixed(6)]);
    }
    const table = element("table", "", box);
    for (const [name, value] of rows.filter((row) => row[1] !== null)) {
      const row = element("tr", "", table);
      if (!isLong(value)) element("th", "", row, name);
      const cell = element("td", "", row, value.replaceAll("; ", ";\n"));
      if (isLong(value)) {
        Object.assign(cell, { colSpan: 2, className: "long" }).prepend(element("b", "", null, name));
      }
    }
    return box;
  }

  function popup(unit) {
    const box = facts(unit);
    const { lat, lng } = latLng(unit.site).wrap();
    // Above the table, which may be long enough to scroll.
    const actions = element("div", "actions");
    box.querySelector("table").before(actions);
    L.DomEvent.on(element("button", "", actions, "Zoom to it"), "click", () => {
      map.closePopup();
      zoomTo(unit);
    });
    const place = `${lat.toFixed(6)},${lng.toFixed(6)}`;
    const isApple = /iPhone|iPad|Macintosh/.test(navigator.userAgent);
    const href = isApple ? `https://maps.apple.com/?daddr=${place}` : `geo:${place}?q=${place}`;
    Object.assign(element("a", "", actions, "Navigate"), { href, target: "_blank", rel: "noopener" });
    const others = together.get(unit.place).filter((other) => other !== unit);
    const also = others.length && element("div", "actions", box, "Also here: ");
    for (const other of others) {
      L.DomEvent.on(element("button", "", also, other.tag), "click", (event) => {
        L.DomEvent.stop(event);
        openPopup(other);
      });
    }
    return box;
  }

  const popupOptions = (unit) => ({
    minWidth: unit.values.some(isLong) ? 260 : 190,
    maxWidth: 280,
    // Below the search box. On a phone that box makes way instead.
    autoPanPaddingTopLeft: [5, map.getSize().x >= 700 ? (data.title ? 90 : 56) : 5],
    maxHeight: Math.max(200, Math.min(520, map.getSize().y - 110)),
  });
  const openPopup = (unit) => map.openPopup(popup(unit), latLng(unit.site), popupOptions(unit));

  function zoomTo(unit, maxZoom = 19) {
    const area = data.areas && L.geoJSON(data.areas[unit.place]).getBounds();
    if (area) map.fitBounds(area.pad(0.5), { maxZoom, animate: false });
    else map.setView(latLng(unit.site), Math.max(map.getZoom(), 15), { animate: false });
  }

  // On a team's map the number is that of the stop.
  const number = ([unit]) => (isRoute ? unit.stop : unit.number);

  function marker(own, canvas) {
    const [unit] = own;
    const { shape } = data.symbols[unit.symbol];
    if (canvas) {
      return L.circleMarker(latLng(unit.site), {
        renderer: canvas, radius: 4, weight: 1.5, color: unit.colour, fillOpacity: 1,
        fillColor: shape === "ring" ? "#fff" : unit.colour,
      });
    }
    const html = element("div");
    element("i", "survey-leader", html);
    const box = element("div", "survey-face", html);
    const face = paint(element("span", `survey-symbol ${shape}`, box, number(own)), unit.colour);
    if (unit.stop) face.classList.add("stop");
    else if (unit.number > 99) face.classList.add("long");
    const { status } = own.find((each) => each.status === "pending") || unit;
    if (showBadge(status)) element("i", `survey-badge ${status}`, box, BADGES[status]);
    element("span", "survey-name", box, surveyStopName(own));
    const icon = L.divIcon({ html, className: "survey-unit", iconSize: [SIZES[shape], SIZES[shape]] });
    const zIndexOffset = shape === "disc" ? 1000 : 0;
    const title = `${unit.title} (${unit.tag})`;
    return L.marker(latLng(unit.site), { icon, title, zIndexOffset, riseOnHover: true });
  }

  function drawUnits(layer) {
    const canvas = together.size > MOST_MARKERS && L.canvas({ tolerance: 6 });
    const markers = [...together.values()].map((own) => {
      const [unit] = own;
      const parts = [marker(own, canvas)];
      if (data.areas) {
        const style = { color: unit.colour, weight: 1, fillOpacity: 0.28 };
        parts.unshift(L.geoJSON(data.areas[unit.place], { style, renderer: canvas || undefined }));
      }
      for (const part of parts) part.bindPopup(() => popup(unit), popupOptions(unit)).addTo(layer);
      return parts.at(-1);
    });
    return canvas ? [] : markers;
  }

  function legend() {
    const box = element("details", "survey-legend");
    box.open = map.getSize().x >= 700 && map.getSize().y >= 450;
    element("summary", "", box, "Legend");
    data.caption.forEach((line, at) => element("p", at ? "" : "design", box, line));
    if (findings) box.append(findings.key);
    const list = element("ul", "", box);
    function entry(label, className, colour, text) {
      const item = element("li", "", list);
      paint(element("span", className, element("span", "key", item), text), colour);
      element("span", "", item, label);
    }
    for (const { label, shape, colour } of findings ? [] : data.symbols) {
      const isStop = isRoute && data.units.some((unit) => unit.stop && data.symbols[unit.symbol].label === label);
      const kind = `survey-symbol ${shape}${isStop ? " stop" : ""}`;
      entry(label, kind, colour || "#0072B2", isStop || !(colour || isRoute) ? "1" : null);
    }
    for (const { label, style, colour } of data.overlays) entry(label, `stroke ${style}`, colour);
    const { label, areas, sites, lines, legend: classes } = data.context;
    for (const [name, colour] of classes || []) entry(name, "stroke solid", colour);
    if ((areas || sites || []).length) {
      entry(label, lines ? "stroke line" : areas ? "rest area" : "rest", "#6b7280");
    }
    for (const status of Object.keys(BADGES).filter(showBadge)) {
      const label = status[0].toUpperCase() + status.slice(1);
      entry(label, `survey-badge ${status}`, "#222", BADGES[status]);
    }
    if (data.hint) element("p", "", box, data.hint);
    const unplaced = data.units.filter((unit) => !unit.site);
    if (unplaced.length) {
      element("p", "design", box, `Unplaced, and so not on the map: ${unplaced.length}`);
      const names = unplaced.slice(0, 200).map((unit) => `${unit.title} (${unit.tag})`);
      element("p", "unplaced", box, names.join("; ") + (unplaced.length > 200 ? "; \u2026" : ""));
    }
    L.DomEvent.disableClickPropagation(box).disableScrollPropagation(box);
    return box;
  }

  // Markers shrink where they would hide each other, unless they are stops, which make way.
  function fitMarkers() {
    const centre = map.getCenter();
    const metresAPixel = map.distance(centre, map.unproject(map.project(centre).add([1, 0])));
    const room = (data.spacing || Infinity) / metresAPixel;
    const page = map.getContainer();
    page.style.setProperty("--scale", makesWay ? 1 : Math.min(1, Math.max(0.62, room / 20)));
    page.classList.toggle("crowded", !makesWay && room < 14);
    page.classList.toggle("roomy", makesWay || room > 44);
  }

  // A tick says something only while other units still lack one.
  const statuses = new Set(data.units.map((unit) => unit.status));
  const showBadge = (status) =>
    !data.findings && (data.badges || Object.keys(BADGES)).includes(status) &&
    statuses.has(status) && (status !== "observed" || statuses.has("pending"));

  const byPlace = new Map();
  for (const unit of data.units) {
    if (!byPlace.has(unit.place)) byPlace.set(unit.place, []);
    byPlace.get(unit.place).push(unit);
  }
  const stops = [...byPlace.values()];
  const together = new Map([...byPlace].filter(([, [unit]]) => unit.site));
  if (stops.length && !together.size && !data.findings) {
    surveyList(map, data, { element, stops, facts });
    return;
  }
  const printed = window.frameElement?.title === "Map to print";
  const isRoute = data.units.some((unit) => unit.stop);
  const makesWay = isRoute && together.size <= 300;

  map.createPane("backdrop").style.zIndex = 390;
  const [unitLayer, ...overlayLayers] = layers;
  if (data.images) surveyTiles(data.images.tiles, { maxZoom: 22, attribution: data.images.credit }).addTo(overlayLayers.pop());
  const contextLayer = overlayLayers.pop();
  drawContext(contextLayer);
  data.overlays.forEach((overlay, at) => drawOverlay(overlay, overlayLayers[at]));
  const findings = data.findings && surveyFindings(map, [unitLayer, contextLayer], data, { element, popup, latLng });
  const markers = findings ? [] : drawUnits(unitLayer);

  const control = (position, onAdd) => Object.assign(L.control({ position }), { onAdd }).addTo(map).getContainer();
  let [left, right] = [0, 0];
  if (printed) {
    map.getContainer().classList.add("printed");
  } else {
    const key = control("bottomright", legend);
    right = key.open ? key.offsetWidth : 0;
  }
  if (!printed && !findings) {
    const open = isRoute && map.getSize().x >= 1000;
    const show = (unit) => {
      zoomTo(unit, 17);
      openPopup(unit);
    };
    const list = control("topleft", () => surveyStops(map, stops, { element, show, open, title: data.title }));
    left = open ? list.offsetWidth + 44 : 0;
  }

  const bounds = L.latLngBounds([]);
  const framing = overlayLayers.filter((_, at) => data.overlays[at].style !== "roads");
  for (const layer of data.opensOnFrame ? [unitLayer, contextLayer, ...framing] : [unitLayer]) {
    bounds.extend(layer.getBounds());
  }
  // A start that is far away would leave the stops too small to read.
  const start = overlayLayers.find((_, at) => data.overlays[at].style === "start")?.getBounds();
  if (start && bounds.pad(0.75).contains(start)) bounds.extend(start);
  const top = findings ? 24 : data.title && !printed ? 96 : 56;
  const padding = { paddingTopLeft: [left + 30, top], paddingBottomRight: [right + 30, 44] };
  if (bounds.isValid()) map.fitBounds(bounds, { ...padding, maxZoom: data.areas ? 19 : 17, animate: false });
  else map.getContainer().querySelector(".survey-legend")?.setAttribute("open", "");

  map.on("zoomend", fitMarkers);
  fitMarkers();
  surveyLabels(map, markers, makesWay, findings || {})();

  // The credit is one line until it is touched, and the controls make way for a popup.
  const credit = map.attributionControl.getContainer();
  L.DomEvent.on(credit, "click", () => credit.classList.toggle("whole"));
  map.on("popupopen popupclose", ({ type }) =>
    map.getContainer().classList.toggle("has-popup", type === "popupopen"));
}
