/** A class that can be constructed, whatever its constructor takes. */
export type Class<T = unknown> = new (...args: never[]) => T;
