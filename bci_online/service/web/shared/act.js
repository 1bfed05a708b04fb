// Runs what a button does, and tells the user how it went.

import { unlessBug } from "./api.js";
import { say } from "./dom.js";

/** Show in `note` the refusal, or else what `action` returns: nothing, a text, or a text and its tone. */
export async function act(note, action) {
  say(note);
  try {
    const [text, tone = "good"] = [(await action()) ?? ""].flat();
    say(note, text, tone);
  } catch (error) {
    unlessBug(error);
    say(note, error.message, error.code === "cancelled" ? "soft" : "bad");
  }
}
