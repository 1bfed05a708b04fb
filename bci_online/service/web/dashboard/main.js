// The dashboard. Each panel follows the session by itself.

import { showSetup } from "../setup/panel.js";
import { showParticipant } from "../setup/participant.js";
import { Settings } from "../setup/settings.js";
import { $ } from "../shared/dom.js";
import { openSession } from "../shared/header.js";
import { showHealth } from "../shared/health.js";
import { showAverages } from "./averages.js";
import { Calibration } from "./calibration.js";
import { Models } from "./models.js";
import { Recordings } from "./recordings.js";
import { KEPT_SCORES, showScores } from "./scores.js";
import { showSelections } from "./selections.js";
import { showStatus } from "./status.js";
import { Traces } from "./traces.js";

const session = openSession(KEPT_SCORES);
const settings = new Settings(session);
const models = new Models(session);
const calibration = new Calibration(session, models, new Recordings(session));
showHealth(session, $("health"));
showSetup(session, settings);
showParticipant(session, settings, models, calibration);
showStatus(session, models);
showScores(session);
showAverages(session);
showSelections(session);
new Traces(session);
session.follow();
