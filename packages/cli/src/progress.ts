export const CLEAR_LINE = '\r\x1b[K';

/** Keeps a line current on standard error, if that is a terminal. Returns a function that removes it. */
export function showProgress(render: () => string): () => void {
  if (!process.stderr.isTTY) return () => undefined;
  const timer = setInterval(() => process.stderr.write(CLEAR_LINE + render()), 250);
  return () => {
    clearInterval(timer);
    process.stderr.write(CLEAR_LINE);
  };
}
