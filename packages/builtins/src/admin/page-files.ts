import { readdirSync, readFileSync } from 'node:fs';
import { dirname, extname, join } from 'node:path';

const MEDIA_TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.svg': 'image/svg+xml',
};

/** All that the page loads, by its path. It is read once, so an upgrade on disk cannot mix two releases. */
export function pageFiles(): Map<string, { type: string; bytes: Buffer }> {
  const own = join(__dirname, '..', '..');
  const inFolder = (folder: string): string[][] =>
    readdirSync(folder).flatMap((name) => (extname(name) in MEDIA_TYPES ? [[name, join(folder, name)]] : []));
  const distOf = (name: string): string => join(dirname(require.resolve(`${name}/package.json`)), 'dist');
  const files = [
    ...inFolder(join(own, 'assets', 'admin')),
    ...inFolder(join(own, 'dist', 'admin', 'page')),
    ['dagre.js', join(distOf('@dagrejs/dagre'), 'dagre.min.js')],
    ['uplot.js', join(distOf('uplot'), 'uPlot.iife.min.js')],
    ['uplot.css', join(distOf('uplot'), 'uPlot.min.css')],
  ] as [string, string][];
  return new Map(
    files.map(([name, path]) => [
      name === 'index.html' ? '/' : `/page/${name}`,
      { type: MEDIA_TYPES[extname(name)] as string, bytes: readFileSync(path) },
    ]),
  );
}
