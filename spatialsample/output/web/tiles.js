// A base map from tiles in the page. Where one is lacking, a coarser one is enlarged.
function surveyTiles(images, options) {
  const Embedded = L.GridLayer.extend({
    createTile({ x, y, z }) {
      const tile = document.createElement("div");
      for (let up = 0; up <= z; up++) {
        const url = images[`${z - up}/${x >> up}/${y >> up}`];
        if (!url) continue;
        const times = 2 ** up;
        const place = [x, y].map((at) => `${-256 * (at % times)}px`).join(" ");
        if (up < 7) tile.style.background = `url(${url}) ${place} / ${256 * times}px no-repeat`;
        break;
      }
      return tile;
    },
  });
  return new Embedded({ className: "survey-tiles", ...options });
}
