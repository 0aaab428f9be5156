// The imagery of the page for labelling: a map for each source. They all move together.
function labelViews(container, imagery) {
  "use strict";
  const MOST_ZOOM = 22;
  const USUAL_ZOOM = 17;
  // Imagery opens enlarged by at most so many zoom levels, and may be enlarged by so many.
  const OPENING_ENLARGEMENT = 3;
  const MOST_ENLARGEMENT = 6;
  // An outline opens with this many times its own width on each side of it.
  const SURROUNDINGS = 2;
  // A bright line on a dark one shows on any ground.
  const STROKES = [{ color: "#000", weight: 4.5, opacity: 0.6 }, { color: "#ffe600", weight: 2 }];

  const zoomsOf = (source) => [...new Set(Object.keys(source.tiles).map((name) => parseInt(name)))];
  const embeddedZooms = imagery.filter((source) => source.tiles).flatMap(zoomsOf);
  const isAllEmbedded = imagery.every((source) => source.tiles);
  const finest = Math.max(...embeddedZooms);
  const limits = {
    minZoom: isAllEmbedded ? Math.min(...embeddedZooms) : 3,
    maxZoom: isAllEmbedded ? Math.min(MOST_ZOOM, finest + MOST_ENLARGEMENT) : MOST_ZOOM,
  };

  function addView(source) {
    const box = L.DomUtil.create("div", "view", container);
    const map = L.map(box, { ...limits, keyboard: false, fadeAnimation: false, zoomAnimation: false });
    map.attributionControl.setPrefix(false);
    L.control.scale({ imperial: false, maxWidth: 140 }).addTo(map);
    if (imagery.length > 1) L.DomUtil.create("div", "view-name", box).textContent = source.name;
    const warning = L.DomUtil.create("div", "view-warning", box);
    warning.hidden = true;

    const options = { maxZoom: MOST_ZOOM, attribution: source.credit };
    if (source.tiles) {
      surveyTiles(source.tiles, options).addTo(map);
      warning.textContent = `${source.name} has no imagery here.`;
    } else if (source.url) {
      warning.textContent = "The imagery did not load. Check the network, or zoom out.";
      L.tileLayer(source.url, { ...options, maxNativeZoom: source.finest_zoom ?? undefined })
        .on("tileerror tileload", ({ type }) => (warning.hidden = type === "tileload"))
        .addTo(map);
    }
    return { source, map, warning, marks: L.layerGroup().addTo(map) };
  }

  function hasTileAt({ source, map }, site) {
    return zoomsOf(source).some((zoom) => {
      const { x, y } = map.project(site, zoom).divideBy(256).floor();
      return `${zoom}/${x}/${y}` in source.tiles;
    });
  }

  function mark(view, point, site) {
    view.marks.clearLayers();
    for (const stroke of STROKES) {
      const style = { ...stroke, fill: false, interactive: false, className: "outline" };
      if (point.outline) L.geoJSON(point.outline, style).addTo(view.marks);
      else L.circleMarker(site, { ...style, radius: 9 }).addTo(view.marks);
    }
    if (view.source.tiles) view.warning.hidden = hasTileAt(view, site);
  }

  function openingZoom(point) {
    const sharpest = isAllEmbedded ? finest + OPENING_ENLARGEMENT : USUAL_ZOOM + 1;
    if (!point.outline) return Math.min(sharpest, Math.max(USUAL_ZOOM, finest));
    const bounds = L.geoJSON(point.outline).getBounds().pad(SURROUNDINGS);
    return Math.min(sharpest, first.getBoundsZoom(bounds));
  }

  container.style.setProperty("--columns", Math.ceil(Math.sqrt(imagery.length)));
  const views = imagery.map(addView);
  // Each was measured before the later ones took their room.
  for (const { map } of views) map.setView([0, 0], limits.minZoom).invalidateSize();
  const first = views[0].map;

  let isFollowing = false;
  for (const { map: leader } of views) {
    leader.on("move", () => {
      if (isFollowing) return;
      isFollowing = true;
      for (const { map } of views) {
        if (map !== leader) map.setView(leader.getCenter(), leader.getZoom(), { animate: false });
      }
      isFollowing = false;
    });
  }

  // How far the labeller has zoomed in or out. It holds for the next point too.
  let opening = null;
  function show(point) {
    const [lon, lat] = point.site;
    const site = L.latLng(lat, lon);
    const zoomedBy = opening === null ? 0 : first.getZoom() - opening;
    opening = openingZoom(point);
    first.setView(site, opening + zoomedBy, { animate: false });
    for (const view of views) mark(view, point, site);
  }

  return { show, zoomBy: (levels) => first.setZoom(first.getZoom() + levels) };
}
