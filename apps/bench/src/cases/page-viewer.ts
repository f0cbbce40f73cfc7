// Shows the admin page at the URL that it is given. It prints a line once the page is live, and another with the rate that
// the page shows once standard input ends. It is a process of its own because Playwright turns AsyncLocalStorage on.
import { once } from 'node:events';
import { launchBrowser } from '../servers/browser';

async function main(url: string): Promise<void> {
  const browser = await launchBrowser();
  const page = await browser.newPage();
  await page.goto(url);
  await page.getByText('Ready', { exact: true }).waitFor();
  console.log('live');
  await once(process.stdin.resume(), 'end');
  console.log(await page.locator('#tile-rate b').textContent());
  await browser.close();
}

void main(String(process.argv[2]));
