const PASSED_OVER = /^\.|^~\$|^#.*#$|~$|\.(tmp|temp|part|partial|filepart|crdownload|swp|error\.json)$/is;

/** False for hidden and temporary files, and for the records of failed messages. */
export function isMessageName(name: string): boolean {
  return !PASSED_OVER.test(name);
}

/** Sorts names with their numbers by value, so that `2.xml` is before `10.xml`, and alike in every locale. */
export function inNaturalOrder(names: readonly string[]): string[] {
  const keyOf = (name: string): string =>
    name.replace(/0*(\d+)/g, (_, digits: string) => String(digits.length).padStart(3, '0') + digits);
  const compare = (one: string, other: string): number => (one < other ? -1 : Number(one > other));
  return names
    .map((name) => ({ name, key: keyOf(name) }))
    .sort((one, other) => compare(one.key, other.key) || compare(one.name, other.name))
    .map(({ name }) => name);
}
