// A participant's withdrawal: what will go, and afterwards what could not.

import { request } from "../../shared/api.js";
import { $, el, enable, onPress, setText } from "../../shared/dom.js";
import { counted, modelName } from "../../shared/format.js";

export function offerWithdrawal(library, shown, change) {
  const dialog = $("withdrawal");
  let person = null;
  const tell = (title, text, items, asking) => {
    setText($("withdrawal-title"), title);
    setText($("withdrawal-text"), text);
    $("withdrawal-list").replaceChildren(...items.filter(Boolean).map((item) => el("li", {}, item)));
    $("confirm-withdrawal").hidden = !asking;
    setText($("close-withdrawal"), asking ? "Cancel" : "Close");
    if (!dialog.open) dialog.showModal();
    $("close-withdrawal").focus();
  };

  onPress($("withdraw"), () => {
    person = shown();
    const { name, models, recordings, in_models: others, sessions } = person;
    const items = [
      `${counted(models.length, "model")} and ${counted(recordings.length, "recording")}`,
      "their calibration trials, rankings, text, words and settings",
      others.length && `their part in ${counted(others.length, "other model")}, as far as it can be taken out`,
      sessions.length && "their place at the headset",
    ];
    tell(`Withdraw ${name}?`, "This cannot be undone. It deletes:", items, true);
  });

  async function withdraw() {
    enable($("confirm-withdrawal"), false);
    try {
      const { remaining } = await request("DELETE", `/v1/participants/${encodeURIComponent(person.name)}`);
      await library.refresh();
      const called = ({ kind, name }) => (library.model(name) ? `The model ${modelName(library.model(name))}` : `The ${kind} ${name}`);
      const text = remaining.length ? "These may still hold something of theirs:" : "Nothing of theirs is left in the data folder.";
      tell("The participant has withdrawn", text, remaining.map((each) => `${called(each)}. ${each.reason}`), false);
    } catch (error) {
      dialog.close();
      throw error;
    } finally {
      enable($("confirm-withdrawal"), true);
    }
  }

  onPress($("confirm-withdrawal"), () => change(withdraw));
  onPress($("close-withdrawal"), () => dialog.close());
}
