// Takes the typed text beyond the page: to the clipboard, or aloud. Each returns what to tell the user.

window.speechSynthesis?.getVoices(); // Browsers load their voices only once asked.

/** Browsers have `navigator.clipboard` only on this computer and over HTTPS. The older way works everywhere. */
export async function copyText(node) {
  try {
    await navigator.clipboard.writeText(node.textContent);
    return "Copied.";
  } catch {
    getSelection().selectAllChildren(node);
    if (!document.execCommand("copy")) return "The browser does not let this page copy. Press Ctrl+C.";
    getSelection().removeAllRanges();
    return "Copied.";
  }
}

/** Only a voice on this computer is used: a browser's other voices send the text to its maker. */
export function speakText(text, language) {
  const voices = window.speechSynthesis?.getVoices().filter((voice) => voice.localService) ?? [];
  const voice = voices.find(({ lang }) => lang.split(/[-_]/)[0] === language) ?? voices[0];
  if (!voice) return "This computer has no voice installed. Add one in its speech settings.";
  const words = new SpeechSynthesisUtterance(text.toLowerCase()); // Voices spell out words in capitals.
  speechSynthesis.cancel();
  speechSynthesis.speak(Object.assign(words, { voice, lang: voice.lang }));
  return "";
}
