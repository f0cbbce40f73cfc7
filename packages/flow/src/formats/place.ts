/** An index in a text as an editor shows it, for an error that must not quote the text. */
export function placeIn(text: string, index: number): string {
  let [line, start] = [1, 0];
  for (let at = text.indexOf('\n'); at >= 0 && at < index; at = text.indexOf('\n', start))
    [line, start] = [line + 1, at + 1];
  return `line ${line}, column ${index - start + 1}`;
}
