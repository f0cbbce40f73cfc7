import type { TestingApp } from '@prosa/testing';

/** The `observability` keys that serve metrics on a free port. */
export const served = { metrics: { prometheus: { endpoint: '127.0.0.1:0' } } };

export const metricsUrl = (app: TestingApp) =>
  app.logs.flatMap(({ message }) => /^Metrics are at (.*)/.exec(message)?.[1] ?? [])[0];

/** The application's metrics as text, and a way to add up the samples of one that have the given labels. */
export async function scrape(app: TestingApp) {
  const text = await (await fetch(metricsUrl(app))).text();
  const samples = [...text.matchAll(/^(\w+)(?:\{(.*)\})? (\S+)$/gm)];
  const values = (name: string, labels = {}) =>
    samples
      .filter(([, found, written = '']) => {
        return found === name && Object.entries(labels).every((pair) => written.includes(`${pair.join('="')}"`));
      })
      .map((sample) => Number(sample[3]));
  // With no sample it throws, so that a missing metric is never taken for a zero.
  return { text, values, sum: (name: string, labels = {}) => values(name, labels).reduce((a, b) => a + b) };
}
