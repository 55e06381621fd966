// A plot that the console draws. The old picture stays until a new one has come.

import { at } from "./api.js";
import { h } from "./dom.js";

export function plot(title, name, query) {
  const picture = h("div.picture");
  let drawn, busy;
  return {
    node: h("figure.plot", h("figcaption", title), picture),
    /** It is drawn again when `version` or its width changes. */
    async update(device, version) {
      const width = Math.min(Math.max(picture.clientWidth, 200), 2000);
      const source = at(device, `/plots/${name}.svg`, { ...query, width, version });
      if (busy || device.lost || source === drawn) return;
      const image = h("img", { src: source, alt: title });
      [busy, drawn] = [true, source];
      await image.decode().then(
        () => picture.replaceChildren(image),
        () => picture.replaceChildren(h("p.soft", "There is nothing to plot yet.")));
      busy = false;
    },
  };
}
