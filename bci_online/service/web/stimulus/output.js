// Takes the typed text beyond the page: to the clipboard, or aloud. Each returns what to tell the user.

window.speechSynthesis?.getVoices(); // Browsers load their voices only once asked.

export async function copyText(text) {
  try {
    await navigator.clipboard.writeText(text);
    return "Copied.";
  } catch {
    return "The browser does not let this page copy. Select the text, and copy it by hand.";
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
