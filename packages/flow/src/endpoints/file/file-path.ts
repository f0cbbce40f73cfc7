import { fileURLToPath } from 'node:url';

/** The path in what follows `file:` or `dir:`. It is literal, unless it starts with `//` and so is part of a URL. */
export function pathOf(location: string): string {
  return location.startsWith('//') ? fileURLToPath(`file:${location.replaceAll('#', '%23')}`) : location;
}

/** The rule for a `url` that holds a path. */
export function checkPath(url: string): string | undefined {
  const scheme = url.slice(0, url.indexOf(':') + 1);
  try {
    const path = pathOf(url.slice(scheme.length));
    return path === '' || path.includes('\0') ? `needs a path, as in ${scheme}data/orders` : undefined;
  } catch {
    return `is no URL of a local path. Write ${scheme}relative/path or ${scheme}///absolute/path`;
  }
}
