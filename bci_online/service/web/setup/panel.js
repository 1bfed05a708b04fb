// The dashboard's set-up. It opens by itself when the session cannot go on without the user.

import { $, onPress } from "../shared/dom.js";
import { showChannels } from "./channels.js";
import { showMarkers } from "./markers.js";
import { showOwnStreams } from "./own-streams.js";
import { showPresets } from "./presets.js";
import { showStreams } from "./streams.js";

export function showSetup(session, settings) {
  const lookForStreams = showStreams(session, settings);
  showOwnStreams(session, settings, lookForStreams);
  showPresets(session, settings);
  showChannels(session, settings);
  showMarkers(session, settings);
  $("config").href = `${session.path}/config`;
  const open = (shown) => {
    $("setup").hidden = !shown;
    $("toggle-setup").setAttribute("aria-expanded", shown);
    if (shown) lookForStreams();
  };
  onPress($("toggle-setup"), () => open($("setup").hidden));
  let needed = false;
  session.on("status", (status) => {
    if (needsUser(status) && !needed) open(true);
    needed = needsUser(status);
  });
}

export const understandsNoMarker = ({ markers, results }) =>
  Object.keys(markers.ignored).length > 0 && results + markers.pending === 0;

const needsUser = (status) => status.state !== "running" || understandsNoMarker(status);
