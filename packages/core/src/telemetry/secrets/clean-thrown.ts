import { isPlainObject } from '../../config/shape';
import { isError } from '../../thrown';

const DEEPEST = 16;

type Clean = (text: string) => string;

/**
 * The thrown value itself if `clean` changes no text in it, and otherwise a copy. It looks into errors, arrays and plain
 * objects. Instances of other classes are left as they are: a copy of a socket or a client would not work.
 */
export function cleanThrown<T>(thrown: T, clean: Clean): T {
  try {
    return isDirty(thrown, clean, new Set(), 0) ? (copy(thrown, clean, new Map(), 0) as T) : thrown;
  } catch {
    // The request must still end, whatever a getter or a proxy does.
    return new Error('An error that cannot be read was thrown') as T;
  }
}

function isDirty(value: unknown, clean: Clean, seen: Set<object>, depth: number): boolean {
  if (typeof value === 'string') return clean(value) !== value;
  if (!isContainer(value) || seen.has(value)) return false;
  seen.add(value);
  return depth >= DEEPEST || partsOf(value).some(([, part]) => isDirty(part, clean, seen, depth + 1));
}

function copy(value: unknown, clean: Clean, copies: Map<object, object>, depth: number): unknown {
  if (typeof value === 'string') return clean(value);
  if (!isContainer(value)) return value;
  if (copies.has(value)) return copies.get(value);
  if (depth >= DEEPEST) return '[Too deep]';
  const blank = isError(value) ? new Error() : Array.isArray(value) ? [] : {};
  copies.set(value, Object.setPrototypeOf(blank, Object.getPrototypeOf(value) as object | null) as object);
  const stack = isError(value) ? [['stack', value.stack] as const] : [];
  for (const [key, part] of [...partsOf(value), ...stack]) {
    const enumerable = Object.prototype.propertyIsEnumerable.call(value, key);
    const cleaned = copy(part, clean, copies, depth + 1);
    Object.defineProperty(blank, key, { value: cleaned, enumerable, writable: true, configurable: true });
  }
  return blank;
}

function isContainer(value: unknown): value is object {
  return isError(value) || Array.isArray(value) || isPlainObject(value);
}

function partsOf(value: object): [string, unknown][] {
  if (!isError(value)) return Object.entries(value);
  // A DOMException keeps these three behind getters that work only on the original.
  const inherited = ['name', 'message', 'code'].filter((key) => key in value);
  // Reading the stack is slow, and it repeats the message.
  const keys = [...new Set([...inherited, ...Object.getOwnPropertyNames(value)])].filter((key) => key !== 'stack');
  return keys.map((key) => [key, Reflect.get(value, key)]);
}
