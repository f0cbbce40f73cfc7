import { AdminProc } from '@prosa/builtins';
import { launchBrowser } from '../servers/browser';
import type { Subject } from '../subject';
import { startApp, tvfSubject } from './prosa';

/** The bus with metrics on, while a real browser shows the admin page. */
export async function withPageOpen(): Promise<Subject> {
  const app = await startApp({ admin: { proc: 'admin', listener: { url: 'http://127.0.0.1:0' } } });
  const browser = await launchBrowser();
  const page = await browser.newPage();
  await page.goto(String(app.get(AdminProc).url));
  await page.getByText('Ready', { exact: true }).waitFor();
  const close = async (): Promise<void> => {
    const shown = await page.locator('#tile-rate b').textContent();
    await browser.close();
    await app.stop();
    if (!/[KM]\/s$/.test(String(shown))) throw new Error(`The page did not follow the load: it shows ${String(shown)}`);
  };
  return { ...tvfSubject(app), close };
}
