import { internal } from '@prosa/core';
import { describeComponents } from '@prosa/flow/internal';
import { mistake } from '../command';
import type { Names } from '../templates/classes';
import { InstanceList } from './instance-list';
import { offeringsOf } from './offerings';

/** Refuses a name with which a new class would hide a built-in one, or keep the application from starting. */
export async function refuseTakenName(kind: string, { pascal, kebab }: Names): Promise<void> {
  const refuse = (what: string): never => mistake(`${what}. Choose another name.`);
  const { catalog } = await offeringsOf(undefined);
  if (kind === 'record-processor') {
    if (describeComponents().includes(`## ${pascal}\n`)) refuse(`${pascal} is a built-in record processor`);
  } else if (kind === 'adaptor') {
    if (catalog.kinds.some(({ adaptors }) => adaptors.some(({ name }) => name === pascal)))
      refuse(`${pascal} is a built-in adaptor`);
  } else if (catalog.kinds.some(({ name }) => name === kebab)) refuse(`${kebab} is a built-in processor`);
  if (kind !== 'service') return;
  // A service is also an instance, with a section of its name. This throws if that is a top-level key.
  internal.instanceOf(catalog, kebab, { proc: 'stub' });
  const section = new InstanceList().find(kebab);
  if (section !== undefined) refuse(`${internal.MANIFEST} has the instance ${section}`);
}
