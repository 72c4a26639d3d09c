/** A logger that keeps its lines. `with(text)` gives those whose message holds the text. */
export function keptLog() {
  const lines = [];
  const levels = ['debug', 'info', 'warn', 'error'];
  const keep = (level) => [level, (fields, message) => lines.push({ ...fields, level, message })];
  return {
    ...Object.fromEntries(levels.map(keep)),
    with: (text) => lines.filter(({ message }) => message.includes(text)),
  };
}
