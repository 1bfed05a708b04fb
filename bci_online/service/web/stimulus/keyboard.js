// The typewriter's keys, and the selection settings that go with them.

export const DEFAULT_KEYS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ_<0123456789.,?'!-";
const ACTIONS = ["speak", "rest", "stop", "help"];

/** Return the settings to type with. `known` are the session's own, whose grid stays with its keys. */
export function typingSettings(known, options) {
  const { keys, language, languageModel, confidence, mostRounds, learn, attending, handsFree } = options;
  const words = options.words.split(/[\s,;]+/).filter(Boolean);
  const predicts = Boolean(language || words.length);
  const same = known?.keys === keys && known.grid && (predicts || !known.suggestions);
  const layout = same && handsFree === known.actions.length > 0 ? known : layOut(keys, handsFree ? ACTIONS : [], predicts);
  const [rows, columns] = layout.grid.split(/x/i).map(Number);
  return {
    ...layout,
    words,
    language: language || null,
    language_model: (language && languageModel.trim()) || null,
    confidence: confidence / 100,
    max_flashes: mostRounds * (rows + columns),
    learn,
    attending,
  };
}

/** Return a grid that is nearly square. At least three whole words fill the rest of it, or else more space keys. */
function layOut(keys, actions, predicts) {
  const count = [...keys].length + actions.length;
  const columns = Math.ceil(Math.sqrt(count + (predicts ? 3 : 0)));
  const rows = Math.ceil((count + (predicts ? 3 : 0)) / columns);
  const spare = rows * columns - count;
  const filling = predicts ? { keys, suggestions: spare } : { keys: keys + "_".repeat(spare), suggestions: 0 };
  return { grid: `${rows}x${columns}`, actions, ...filling };
}
