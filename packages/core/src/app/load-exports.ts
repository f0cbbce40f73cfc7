import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

/** The values that a CommonJS or ES module exports. `require` comes first, because loaders such as ts-node hook it. */
export async function loadExports(file: string): Promise<unknown[]> {
  const path = resolve(file);
  let exported: unknown;
  try {
    exported = /\.m[jt]s$/.test(path) ? undefined : createRequire(__filename)(path);
  } catch (error) {
    if (!/^ERR_REQUIRE_(ESM|ASYNC_MODULE)$/.test(String((error as { code?: unknown }).code))) throw error;
  }
  exported ??= await import(pathToFileURL(path).href);
  return [exported, ...Object.values(exported as Record<string, unknown>)];
}
