import type { Class } from '../class';
import type { AdaptorKind, Catalog, DeclaredInstance, ProcKind } from '../config/catalog';
import { ProcSettings } from '../config/proc-settings';
import { type ProcMetadata, recorded } from './decorators';
import type { Modules } from './modules';
import { labelOf } from './provider';
import { WiringError } from './wiring-error';

/** Finds the processors and adaptors of the modules, and the instances that they start. */
export function buildCatalog(modules: Modules): Catalog {
  const entries = modules.procs.map((entry) => (typeof entry === 'function' ? { proc: entry } : entry));
  const provided = [...modules.recipes.keys()].filter((token) => typeof token === 'function') as Class<object>[];
  const classes = new Set([
    ...provided,
    ...entries.flatMap(({ proc, adaptor }) => (adaptor ? [proc, adaptor] : [proc])),
  ]);
  const adaptors = [...classes].filter((type) => recorded('adaptor', type) !== undefined);

  const kinds = new Map<Class<object>, ProcKind>();
  for (const type of classes) {
    const metadata = procMetadata(type);
    if (metadata !== undefined) kinds.set(type, kindOf(type, metadata, adaptors));
  }

  for (const proc of provided) {
    if (recorded('service', proc) !== undefined && !entries.some((entry) => entry.proc === proc))
      entries.push({ proc });
  }
  const declared = entries.map(({ name, proc, adaptor }): DeclaredInstance => {
    const kind = kinds.get(proc);
    if (kind === undefined) {
      const label = typeof proc === 'function' ? labelOf(proc) : `The "proc" of ${name ?? 'an entry'}`;
      throw new WiringError(`${label} is in procs but is not a processor. Decorate it with @Proc({ name }).`);
    }
    return { name: name ?? kind.name, kind, adaptor: adaptor ? chosenAdaptor(kind, adaptor) : kind.defaultAdaptor };
  });
  refuseTwins(declared, (name) => `Two processors are named "${name}". List one as { name: 'other', proc }.`);
  // The later of two classes of one name is the one that `proc:` means, so a new built-in never breaks an application.
  const byName = new Map([...kinds.values()].map((kind) => [kind.name, kind]));
  return { kinds: [...byName.values()], declared };
}

function procMetadata(type: Class<object>): ProcMetadata | undefined {
  const metadata = recorded('proc', type);
  if (metadata !== undefined || recorded('service', type) === undefined) return metadata;
  const words = type.name.replace(/([a-z\d])([A-Z])/g, '$1-$2').replace(/([A-Z])([A-Z][a-z])/g, '$1-$2');
  return { name: words.toLowerCase() };
}

function kindOf(type: Class<object>, metadata: ProcMetadata, listed: Class<object>[]): ProcKind {
  const settings = metadata.settings ?? ProcSettings;
  if (!isKindOf(settings, ProcSettings)) {
    const cause = extendsNamesake(settings, ProcSettings)
      ? 'extend the ProcSettings of another copy of @prosa/core. Install ProSA once, and run the command of that copy'
      : 'must extend ProcSettings';
    throw new WiringError(`The settings of ${labelOf(type)}, ${labelOf(settings)}, ${cause}.`);
  }
  const types = listed.filter((adaptor) => isKindOf(type, recorded('adaptor', adaptor)?.for));
  if (metadata.adaptor !== undefined && !types.some((adaptor) => adaptor.name === metadata.adaptor)) {
    types.push(unlistedDefault(type, metadata.adaptor));
  }
  const adaptors = types.map((adaptor): AdaptorKind => ({
    name: adaptor.name,
    type: adaptor,
    settings: recorded('adaptor', adaptor)?.settings,
  }));
  refuseTwins(adaptors, (name) => `Two adaptors of ${labelOf(type)} are named ${name}. Rename one.`);
  const defaultAdaptor = adaptors.find((adaptor) => adaptor.name === metadata.adaptor);
  const { name, workers } = metadata;
  const kind = { name, type, settings, adaptors, defaultAdaptor };
  if (workers === undefined) return kind;
  return { ...kind, workers: { ...workers, kind: kindOf(workers.proc, { name: `${name}-workers`, settings }, []) } };
}

/** A default adaptor needs no place in `providers`, as long as its file has been loaded. */
function unlistedDefault(proc: Class<object>, name: string): Class<object> {
  for (let type: unknown = proc; typeof type === 'function'; type = Object.getPrototypeOf(type)) {
    const found = recorded('adaptors', type)?.findLast((adaptor) => adaptor.name === name);
    if (found !== undefined) return found;
  }
  throw new WiringError(
    `The default adaptor of ${labelOf(proc)}, ${name}, is unknown. ` +
      `Decorate it with @Adaptor({ for: ${labelOf(proc)} }) and add it to the module's providers.`,
  );
}

function chosenAdaptor(kind: ProcKind, type: Class<object>): AdaptorKind {
  const found = kind.adaptors.find((adaptor) => adaptor.type === type);
  if (found !== undefined) return found;
  const owner = recorded('adaptor', type)?.for;
  throw new WiringError(
    owner === undefined
      ? `${labelOf(type)} is not an adaptor. Decorate it with @Adaptor({ for: ${labelOf(kind.type)} }).`
      : `${labelOf(type)} is an adaptor for ${labelOf(owner)}, not for ${labelOf(kind.type)}.`,
  );
}

/** Whether `type` is `base` or extends it. */
export function isKindOf(type: Class, base: unknown): boolean {
  return type === base || (typeof base === 'function' && type.prototype instanceof base);
}

function extendsNamesake(type: unknown, base: Class): boolean {
  return typeof type === 'function' && (type.name === base.name || extendsNamesake(Object.getPrototypeOf(type), base));
}

/** Names are compared as sections are: `stub-1` and `stub_1` are one. */
function refuseTwins(items: readonly { name: string }[], describe: (name: string) => string): void {
  const seen = new Set<string>();
  for (const { name } of items) {
    const key = name.replaceAll('-', '_');
    if (seen.has(key)) throw new WiringError(describe(name));
    seen.add(key);
  }
}
