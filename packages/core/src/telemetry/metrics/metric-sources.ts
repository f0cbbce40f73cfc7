import { mergeMetrics, type Metric } from './metric';

export type MetricSource = () => readonly Metric[] | Promise<readonly Metric[]>;

/** Everything that has metrics to give. What a source counted stays when it goes, so a restart resets no counter. */
export class MetricSources {
  private readonly sources = new Set<MetricSource>();
  private retired: readonly Metric[] = [];

  /** Returns the function that retires the source. */
  add(source: MetricSource): () => Promise<void> {
    this.sources.add(source);
    return async () => {
      const last = await source();
      // Both in one step, so that no collection sees it twice or not at all.
      if (!this.sources.delete(source)) return;
      this.retired = mergeMetrics([...this.retired, ...last.filter(({ type }) => type !== 'gauge')]);
    };
  }

  async collect(): Promise<Metric[]> {
    const { retired } = this;
    const live = await Promise.all([...this.sources].map(async (source) => source()));
    return mergeMetrics([...live.flat(), ...retired]).filter(({ points }) => points.length > 0);
  }
}
