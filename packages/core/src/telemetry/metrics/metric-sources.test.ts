import type { Metric, Point } from './metric';
import { MetricSources } from './metric-sources';

const metric = (type: Metric['type'], value: Point['value'], labels = {}, name: string = type): Metric => ({
  name,
  description: '',
  unit: '',
  type,
  points: [{ labels, value }],
});

function collect(...metrics: Metric[]) {
  const sources = new MetricSources();
  for (const each of metrics) sources.add(() => [each]);
  return sources.collect();
}

it('adds up points whose labels are equal in any order', async () => {
  const [a, b, c] = [{ x: 1, y: 2 }, { y: 2, x: 1 }, { x: 2 }].map((labels) => metric('counter', 1, labels));
  expect(await collect(a, b, c)).toMatchObject([{ points: [{ value: 2 }, { value: 1 }] }]);
});

it('adds up histograms bucket by bucket', async () => {
  const one = metric('histogram', { bounds: [1], counts: [1, 2], sum: 5 });
  expect(await collect(one, one)).toEqual([metric('histogram', { bounds: [1], counts: [2, 4], sum: 10 })]);
});

it('keeps the first of two that share a name but not a type, or not their buckets', async () => {
  const [first, second] = [1, 2].map((bound) => metric('histogram', { bounds: [bound], counts: [1, 0], sum: 1 }));
  expect(await collect(first, second, metric('gauge', 1, {}, 'histogram'))).toEqual([first]);
});

it('counts a retired source once, before, during and after its retirement, and drops its gauges', async () => {
  const sources = new MetricSources();
  const retire = sources.add(() => Promise.resolve([metric('counter', 3), metric('gauge', 1)]));
  const [before, , during] = await Promise.all([sources.collect(), retire(), sources.collect(), retire()]);
  expect([before[0], during[0]]).toEqual([metric('counter', 3), metric('counter', 3)]);
  expect(await sources.collect()).toEqual([metric('counter', 3)]);
});
