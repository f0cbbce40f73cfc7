import { internal, type ServiceDefinition, suggest } from '@prosa/core';
import {
  contractFields,
  contractOf,
  isTvfClass,
  tvf,
  type Tvf,
  type TvfClass,
  TvfError,
  type TvfFields,
} from '@prosa/tvf';

/** The messages of a `--data` file. Their keys are tags, or the property names of the service's contract. */
export function toMessages(data: unknown, file: string, service: ServiceDefinition | undefined, type: TvfClass): Tvf[] {
  const contract = isTvfClass(service?.request) ? undefined : service?.request;
  const items: unknown[] = Array.isArray(data) ? data : data === null ? [] : [data];
  if (items.length === 0) throw new internal.UsageError(`${file}: it holds no message.`);
  return items.map((item, index) => {
    const refuse = (why: string): Error =>
      new internal.UsageError(`${file}${Array.isArray(data) ? `, message ${index + 1}` : ''}: ${why}`);
    if (typeof item !== 'object' || item === null || Array.isArray(item)) {
      throw refuse('a message maps tags to values, as in {"1": "hello"}.');
    }
    const name = Object.keys(item).find((key) => !/^\d+$/.test(key));
    try {
      if (name === undefined) return tvf(type, item as TvfFields);
      if (contract === undefined)
        throw refuse(`"${name}" is not a tag, and the service has no contract to give names.`);
      const known = contractFields(contract).map(({ property }) => property);
      const unknown = Object.keys(item).find((key) => !known.includes(key));
      if (unknown !== undefined) throw refuse(`unknown property "${unknown}". ${suggest(unknown, known)}`);
      return contractOf(contract).encode(item, type);
    } catch (error) {
      throw error instanceof TvfError ? refuse(error.message) : error;
    }
  });
}
