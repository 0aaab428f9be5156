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
    fill: { weight: 0.5, fillOpacity: 0.3 },
    hairline: { weight: 0.8, opacity: 0.35, fill: false },
  };
  const BADGES = { observed: "\u2713", inaccessible: "!", refused: "\u2212", ineligible: "\u00d7" };
  const SIZES = { disc: 24, ring: 19, square: 16, diamond: 14, dot: 11, hollow: 9, cross: 14 };
  const PALE = ["#E69F00", "#56B4E9", "#CC79A7"];
  // A page slows down with more markers than this, so the rest go on a canvas.
  const MOST_MARKERS = 2500;
  const latLng = ([lon, lat]) => L.latLng(lat, lon);
  const isLong = (value) => value !== null && value.length >= 40;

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
      const style = { ...STROKES[overlay.style], color: overlay.colours[at] };
      L.geoJSON(shape, {
        style, interactive: false, smoothFactor: 0.2, className: `survey-${overlay.style}`,
        pointToLayer: (_, site) =>
          L.circleMarker(site, { radius: 13, interactive: false, className: `survey-${overlay.style}` }),
      }).addTo(layer);
    });
  }

  function popup(unit) {
    const box = element("div", "survey-popup");
    element("h2", "", box, unit.title);
    element("p", "", box, data.symbols[unit.symbol].label);
    const { lat, lng } = latLng(unit.site).wrap();
    const rows = data.columns.map((name, at) => [name, unit.values[at]]);
    rows.push(["Latitude", lat.toFixed(6)], ["Longitude", lng.toFixed(6)]);
    const table = element("table", "", box);
    for (const [name, value] of rows.filter((row) => row[1] !== null)) {
      const row = element("tr", "", table);
      if (!isLong(value)) element("th", "", row, name);
      const cell = element("td", "", row, value.replaceAll("; ", ";\n"));
      if (isLong(value)) {
        Object.assign(cell, { colSpan: 2, className: "long" }).prepend(element("b", "", null, name));
      }
    }
    const zoom = element("button", "", null, "Zoom to it");
    // Above the table, which may be long enough to scroll.
    table.before(zoom);
    L.DomEvent.on(zoom, "click", () => {
      const area = data.areas && L.geoJSON(data.areas[data.units.indexOf(unit)]).getBounds();
      map.closePopup();
      if (area) map.fitBounds(area.pad(0.5), { maxZoom: 19 });
      else map.setView(latLng(unit.site), Math.max(map.getZoom(), 15));
    });
    return box;
  }

  function marker(unit, canvas) {
    const { shape } = data.symbols[unit.symbol];
    if (canvas) {
      return L.circleMarker(latLng(unit.site), {
        renderer: canvas, radius: 4, weight: 1.5, color: unit.colour, fillOpacity: 1,
        fillColor: shape === "ring" ? "#fff" : unit.colour,
      });
    }
    const box = element("div");
    const face = paint(element("span", `survey-symbol ${shape}`, box, unit.number), unit.colour);
    if (unit.number > 99) face.classList.add("long");
    if (showBadge(unit.status)) element("i", `survey-badge ${unit.status}`, box, BADGES[unit.status]);
    if (unit.stop) element("i", "survey-stop", box, unit.stop);
    element("span", "survey-name", box, unit.title);
    const iconSize = [SIZES[shape], SIZES[shape]];
    const icon = L.divIcon({ html: box, className: "survey-unit", iconSize });
    const zIndexOffset = shape === "disc" ? 1000 : 0;
    const title = `${unit.title} (${unit.tag})`;
    return L.marker(latLng(unit.site), { icon, title, zIndexOffset, riseOnHover: true });
  }

  function drawUnits(layer) {
    const canvas = data.units.length > MOST_MARKERS && L.canvas({ tolerance: 6 });
    data.units.forEach((unit, at) => {
      const parts = [marker(unit, canvas)];
      if (data.areas) {
        const style = { color: unit.colour, weight: 1, fillOpacity: 0.28 };
        parts.unshift(L.geoJSON(data.areas[at], { style, renderer: canvas || undefined }));
      }
      const minWidth = unit.values.some(isLong) ? 260 : 190;
      const maxHeight = Math.max(200, Math.min(520, map.getSize().y - 110));
      for (const part of parts) {
        part.bindPopup(() => popup(unit), { minWidth, maxWidth: 280, maxHeight }).addTo(layer);
      }
    });
  }

  function legend() {
    const box = element("details", "survey-legend");
    box.open = map.getSize().x >= 700 && map.getSize().y >= 450;
    element("summary", "", box, "Legend");
    data.caption.forEach((line, at) => element("p", at ? "" : "design", box, line));
    const list = element("ul", "", box);
    function entry(label, className, colour, text) {
      const item = element("li", "", list);
      paint(element("span", className, element("span", "key", item), text), colour);
      element("span", "", item, label);
    }
    for (const { label, shape, colour } of data.symbols) {
      entry(label, `survey-symbol ${shape}`, colour || "#0072B2", colour ? null : "1");
    }
    for (const { label, style, colour } of data.overlays) entry(label, `stroke ${style}`, colour);
    if (data.units.some((unit) => unit.stop)) entry("Order of the visits", "survey-stop", "#222", "1");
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
    L.DomEvent.disableClickPropagation(box).disableScrollPropagation(box);
    return box;
  }

  // Markers shrink where they would hide each other, and gain names where there is room.
  function fitMarkers() {
    const centre = map.getCenter();
    const metresAPixel = map.distance(centre, map.unproject(map.project(centre).add([1, 0])));
    const room = (data.spacing || Infinity) / metresAPixel;
    const page = map.getContainer();
    page.style.setProperty("--scale", Math.min(1, Math.max(0.62, room / 20)));
    page.classList.toggle("crowded", room < 14);
    page.classList.toggle("roomy", room > 44);
  }

  // A tick says something only while other units still lack one.
  const statuses = new Set(data.units.map((unit) => unit.status));
  const showBadge = (status) =>
    (data.badges || Object.keys(BADGES)).includes(status) &&
    statuses.has(status) && (status !== "observed" || statuses.has("pending"));

  const [unitLayer, ...overlayLayers] = layers;
  drawContext(overlayLayers.pop());
  data.overlays.forEach((overlay, at) => drawOverlay(overlay, overlayLayers[at]));
  drawUnits(unitLayer);

  const key = Object.assign(L.control({ position: "bottomright" }), { onAdd: legend }).addTo(map);
  const bounds = L.latLngBounds([]);
  for (const layer of data.framed ? layers : [unitLayer]) bounds.extend(layer.getBounds());
  const beside = key.getContainer().open ? key.getContainer().offsetWidth : 0;
  map.fitBounds(bounds, {
    paddingTopLeft: [24, 24], paddingBottomRight: [beside + 24, 40], maxZoom: 19, animate: false,
  });

  map.on("zoomend", fitMarkers);
  fitMarkers();

  // The credit is one line until it is touched, and the controls make way for a popup.
  const credit = map.attributionControl.getContainer();
  L.DomEvent.on(credit, "click", () => credit.classList.toggle("whole"));
  map.on("popupopen popupclose", ({ type }) =>
    map.getContainer().classList.toggle("has-popup", type === "popupopen"));
}
