// The dashboard. Each panel follows the session by itself.

import { openSession } from "../shared/header.js";
import { showAverages } from "./averages.js";
import { showCalibration } from "./calibration.js";
import { Models } from "./models.js";
import { KEPT_SCORES, showScores } from "./scores.js";
import { showSelections } from "./selections.js";
import { showStatus } from "./status.js";
import { Traces } from "./traces.js";

const session = openSession(KEPT_SCORES);
const models = new Models(session);
showStatus(session, models);
showScores(session, models);
showAverages(session);
showCalibration(session, models);
showSelections(session);
new Traces(session, models);
session.follow();
