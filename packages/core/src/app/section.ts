import type { AppConfig, InstanceConfig } from '../config/load-config';
import type { InstanceSnapshot } from '../config/snapshot';

/** One section of the configuration. */
export interface Section {
  readonly snapshot: InstanceSnapshot;
  /** Its own, then that of its workers if it has any. */
  readonly instances: readonly InstanceConfig[];
  /** Undefined for one that the configuration's sources give. */
  readonly group: string | undefined;
}

export function sectionsOf({ snapshot, instances }: AppConfig, group?: string): Section[] {
  return snapshot.instances.map((saved) => ({
    snapshot: saved,
    instances: instances.filter(({ name, derived }) => name === (derived ? `${saved.name}-workers` : saved.name)),
    group,
  }));
}
