import { ProcError } from '@prosa/core';
import type { Browser } from 'playwright-core';
import { launchBrowser } from '../../apps/bench/src/servers/browser';
import { administered, TOKEN } from '../support/admin';
import { freePort, until } from '../support/sockets';
import { stateOf } from '../support/testing-app';

jest.setTimeout(90_000);

const NASTY = '<img src=x onerror=alert(1)>';
const stub = (service) => ({ proc: 'stub', service_names: [service] });
const inj = (service_name) => ({ proc: 'inj', service_name, max_speed: 50 });

let browser: Browser;
beforeAll(async () => (browser = await launchBrowser()), 60_000);
afterEach(() => Promise.all(browser.contexts().map((context) => context.close())));
afterAll(() => browser.close());

async function open(config, options = {}) {
  const { app, url, api } = await administered(config);
  const page = await browser.newPage(options);
  const troubles = [];
  page.on('dialog', (dialog) => (troubles.push(dialog.message()), dialog.dismiss()));
  page.on('pageerror', (error) => troubles.push(error.message));
  page.on(
    'console',
    (line) => line.type() === 'error' && !/status of 401/.test(line.text()) && troubles.push(line.text()),
  );
  page.on('request', (request) => request.url().startsWith(url) || troubles.push(request.url()));
  await page.goto(url);
  const vertex = (label) => page.getByRole('img', { name: label });
  /** Which of red, green and blue make the outline of a vertex. */
  const hueOf = async (label) => {
    const [red, green, blue] = (
      await vertex(label)
        .locator('rect')
        .evaluate((rect) => getComputedStyle(rect).stroke)
    )
      .match(/\d+/g)
      .map(Number);
    if (Math.max(red, green, blue) - Math.min(red, green, blue) < 40) return 'grey';
    return green > red ? 'green' : green > blue + 40 ? 'orange' : 'red';
  };
  return { app, api, page, troubles, vertex, hueOf };
}

it('shows live numbers, with nothing from outside, and a hostile name as text', async () => {
  const { app, page, troubles, vertex } = await open({
    bank: stub(NASTY),
    shop: inj(NASTY),
    other: stub(`${'B'.repeat(40)}_END`),
  });
  const rate = page.locator('#tile-rate b');
  await rate.filter({ hasText: /^[1-9][\d.]*\/s$/ }).waitFor();
  await page.locator('.edge.calls text').filter({ hasText: /\d\/s/ }).waitFor();
  await page
    .locator('#latency .legend')
    .filter({ hasText: /p99 [\d.]+ [µm]?s/ })
    .waitFor();
  expect(await vertex(`Service ${NASTY}`).locator('.name').textContent()).toBe(NASTY);
  expect(await vertex('Service BBB').locator('.name').textContent()).toMatch(/^B+…B+_END$/);
  app.crash('other', new ProcError(NASTY, { recoverable: false }));
  await page.locator('td.problem').filter({ hasText: NASTY }).waitFor();
  app.crash('shop', new ProcError('enough', { recoverable: false }));
  await rate.filter({ hasText: /^0\/s$/ }).waitFor();
  expect([await page.locator('main img').count(), troubles]).toEqual([0, []]);
});

it('labels the lines of a chart with their own values', async () => {
  const { page } = await open({ bank: stub('A') });
  await page.addInitScript(`window.drawn = new Set();
    CanvasRenderingContext2D.prototype.fillText = (text) => drawn.add(text);`);
  await page.reload();
  await page.waitForFunction(() => (globalThis as any).drawn.has('0.5'));
  expect(await page.evaluate(() => [...(globalThis as any).drawn])).toEqual(expect.arrayContaining(['0.25', '0.75']));
});

it('turns a crashed processor red, and restarts it by keyboard with the token', async () => {
  const { app, api, page, troubles, hueOf } = await open({ bank: stub('A') }, { colorScheme: 'dark' });
  expect([await hueOf('Processor bank: running'), await hueOf('Service A')]).toEqual(['green', 'green']);
  app.crash('bank', new ProcError('out of paper', { recoverable: false }));
  expect([await hueOf('Processor bank: crashed'), await hueOf('Service A: absent')]).toEqual(['red', 'grey']);
  expect(await page.locator('#status').textContent()).toBe('Not ready: bank has crashed');

  const focused = () => page.evaluate(() => document.activeElement.getAttribute('aria-label'));
  for (let presses = 0; presses < 20 && (await focused()) !== 'Restart bank'; presses++)
    await page.keyboard.press('Tab');
  await page.keyboard.press('Enter');
  await page.keyboard.type('wrong\n');
  await page.getByText('That is not the token.').waitFor();
  expect(stateOf(app, 'bank').state).toBe('crashed');
  await page.keyboard.type(`${TOKEN}\n`);
  expect(await hueOf('Processor bank: running, 1 restart')).toBe('orange');
  expect(await focused()).toBe('Restart bank');

  await page.getByRole('button', { name: 'Stop bank' }).click();
  await page.keyboard.press('Escape');
  expect(stateOf(app, 'bank').state).toBe('running');
  await api('POST /procs/bank/stop');
  expect([await hueOf('Processor bank: stopped'), troubles]).toEqual(['grey', []]);
});

it('says when the connection is lost, and goes on when the application is back', async () => {
  const admin = { listener: { url: `http://127.0.0.1:${await freePort()}` } };
  const { app, page } = await open({ admin });
  await page.getByText('Ready', { exact: true }).waitFor();
  await app.stop();
  await page.getByRole('alert').filter({ hasText: 'The connection is lost. These figures are from' }).waitFor();
  await administered({ admin, name: 'again' });
  await page.getByRole('heading', { name: 'again' }).waitFor();
  expect(await page.locator('#lost').textContent()).toBe('');
});

it('shows jobs and queues, and offers no change where there is no token', async () => {
  const first = await administered();
  await first.api('POST /jobs?id=ticks&start=true', {
    body: { input: 'shm://jobs/in?mode=input&timeout=-1', output: 'shm://jobs/out', processors: [] },
  });
  await first.app.stop();
  const feed = { proc: 'flow', input: 'timer:clock?timeout=10', output: 'shm://jobs/in', limit: 3 };
  const { page } = await open({ feed, admin: { token: undefined } });
  await page.locator('#job-rows tr').filter({ hasText: 'ticksrunning30' }).waitFor();
  await page.locator('#topic-rows li').filter({ hasText: 'shm://jobs/out3' }).waitFor();
  expect(await page.locator('main').getByRole('button').count()).toBe(0);
});

it.each([1440, 360])('lays 60 processors out in %i pixels with no overlap, and filters them', async (width) => {
  const sections = Array.from({ length: 30 }, (_, n) => [
    [`bank-${n}`, stub(`S${n % 12}`)],
    [`shop-${n}`, { ...inj(`S${n % 12}`), max_speed: 2 }],
  ]).flat();
  const { page, troubles } = await open(Object.fromEntries(sections), { viewport: { width, height: 800 } });
  await until(async () => (await page.locator('.edge').count()) === 60);
  const boxes = await page
    .locator('.vertex rect')
    .evaluateAll((rects) => rects.map((rect) => rect.getBoundingClientRect().toJSON()));
  const overlap = (a, b) => a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  expect([boxes.length, boxes.filter((a) => a.height < 32 || boxes.some((b) => overlap(a, b)))]).toEqual([73, []]);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(width);
  await page.getByRole('searchbox').fill('BANK-29');
  expect([
    await page.locator('.vertex .name').allTextContents(),
    await page.locator('#proc-rows tr').count(),
    troubles,
  ]).toEqual([['bank-29', 'S5'], 1, []]);
});
