/** The spelling that files use, and by which two spellings count as one: `maxSpeed` and `max-speed` are `max_speed`. */
export function snakeCase(name: string): string {
  return name
    .replace(/([a-z\d])([A-Z])/g, '$1_$2')
    .replace(/([A-Z])([A-Z][a-z])/g, '$1_$2')
    .replaceAll('-', '_')
    .toLowerCase();
}

/** A key as part of the name of an environment variable. */
export function variableCase(name: string): string {
  return snakeCase(name)
    .replace(/[^a-z\d]/g, '_')
    .toUpperCase();
}
