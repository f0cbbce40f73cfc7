import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { AdminProc } from '@prosa/builtins';
import type { Subject } from '../subject';
import { startApp, tvfSubject } from './prosa';

/** The bus with metrics on, while a real browser shows the admin page. */
export async function withPageOpen(): Promise<Subject> {
  const app = await startApp({ admin: { proc: 'admin', listener: { url: 'http://127.0.0.1:0' } } });
  const args = [join(__dirname, 'page-viewer.js'), String(app.get(AdminProc).url)];
  const viewer = spawn(process.execPath, args, { stdio: ['pipe', 'pipe', 'inherit'] });
  const nextLine = async (): Promise<string> =>
    String(await Promise.race([once(viewer.stdout, 'data'), once(viewer, 'exit')])).trim();
  await nextLine();
  const close = async (): Promise<void> => {
    viewer.stdin.end();
    const shown = await nextLine();
    await app.stop();
    if (!/[KM]\/s$/.test(shown)) throw new Error(`The page did not follow the load: it shows ${shown}`);
  };
  return { ...tvfSubject(app), close };
}
