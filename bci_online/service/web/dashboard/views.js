// The dashboard's two views. The address says which is on show, so a reload and the Back button keep it.

import { unlessBug } from "../shared/api.js";
import { $ } from "../shared/dom.js";

export function showViews(library) {
  const show = () => {
    const view = location.hash === "#people" ? "people" : "now";
    for (const name of ["now", "people"]) {
      $(`${name}-view`).hidden = name !== view;
      $(`to-${name}`).toggleAttribute("aria-current", name === view);
    }
    $(`to-${view}`).setAttribute("aria-current", "page");
    library.watched = view === "people";
    library.refresh().catch(unlessBug);
  };
  addEventListener("hashchange", show);
  show();
}
