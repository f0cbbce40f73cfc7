import { isUtf8 } from 'node:buffer';
import type { FlowContext, FlowLogic } from './logic';
import { loadScript, type Script } from './scripts';

/** The message is at fault, so another attempt would fail as well. */
export class Misfit extends Error {}

/** A logic that comes with the package, and what it asks of the flow around it. */
export interface BuiltInLogic {
  /** How its arguments are written. */
  readonly usage: string;
  readonly arguments: RegExp;
  /** Those of its arguments that name scripts. */
  scripts?(args: readonly string[]): readonly string[];
  create(args: readonly string[], scripts: readonly Script[]): FlowLogic;
}

export const PAGE_SIZE = 20;
export const INTERVAL = /^\d[\d.]*(ms|s|m|h|d)?$/;

async function chain(scripts: readonly Script[], given: unknown, ctx: FlowContext): Promise<unknown> {
  let data = given;
  for (const script of scripts) {
    data = await script.run(data, ctx);
    if (data === undefined || data === null) break;
  }
  return data;
}

const forward: BuiltInLogic = { usage: '', arguments: /^$/, create: () => ({ process: (data): unknown => data }) };

const exe: BuiltInLogic = {
  usage: 'SCRIPT...',
  arguments: /./,
  scripts: (args) => args,
  create: (_, scripts) => ({ process: (data, ctx) => chain(scripts, data, ctx) }),
};

const match: BuiltInLogic = {
  ...exe,
  create(_, scripts): FlowLogic {
    const untyped = scripts.find(({ types }) => types.length === 0);
    if (untyped !== undefined) throw new Error(`The script ${untyped.name} needs: export const type = 'NAME'`);
    const process = (data: unknown, ctx: FlowContext): unknown => {
      const { FMT, TYPE } = ctx.attributes;
      const root = FMT === 'XML' && !Buffer.isBuffer(data) ? Object.keys(data as object)[0] : undefined;
      const fitting = scripts.filter(({ types }) =>
        types.some((type) => [TYPE, root, root?.split(':')[1]].includes(type)),
      );
      if (fitting.length > 0) return chain(fitting, data, ctx);
      const type = TYPE ?? root;
      throw new Misfit(
        type === undefined ? 'the message has no TYPE and no XML root' : `no script is for the type ${type}`,
      );
    };
    return { process };
  },
};

const attr: BuiltInLogic = {
  usage: 'ATTRIBUTE SCRIPT...',
  arguments: / /,
  scripts: (args) => args.slice(1),
  create: ([attribute = ''], scripts) => ({
    process(data, ctx): unknown {
      const named = ctx.attributes[attribute];
      // Only among those listed: the name comes from outside.
      const script = scripts.find(({ name }) => name === named);
      if (script !== undefined) return script.run(data, ctx);
      throw new Misfit(`the attribute ${attribute} must name one of: ${scripts.map(({ name }) => name).join(', ')}`);
    },
  }),
};

const proxy: BuiltInLogic = { ...forward, create: () => ({ process: (data, ctx) => ctx.send('output', data) }) };

/** Sends each message to these outputs, beside the main one. */
export function copyTo(names: readonly string[]): FlowLogic {
  return {
    process(data, ctx): unknown {
      for (const name of names) void ctx.send(name, data);
      return data;
    },
  };
}

const preview: BuiltInLogic = {
  usage: '[SIZE [PAGE]]',
  arguments: /^([1-9]\d{0,6}( [1-9]\d{0,6})?)?$/,
  create([size = PAGE_SIZE, page = 1]): FlowLogic {
    let position = Number(size) * (Number(page) - 1);
    const process = (data: unknown, ctx: FlowContext): object => {
      const [bytes, attributes] = [data as Buffer, { ...ctx.attributes }];
      ctx.attributes.FMT = 'JSON';
      return { position: ++position, attributes, ...showBytes(bytes) };
    };
    return { process };
  },
};

/** Bytes for a JSON record, from which they can be had again. */
export function showBytes(bytes: Buffer): { body: string } | { base64: string } {
  return isUtf8(bytes) ? { body: bytes.toString() } : { base64: bytes.toString('base64') };
}

export const BUILT_IN_LOGICS = new Map<string, BuiltInLogic>([
  ['fwd', forward],
  ['copy', { usage: 'OUTPUT...', arguments: /./, create: copyTo }],
  ['exe', exe],
  ['match', match],
  ['attr', attr],
  [
    'daemon',
    {
      ...exe,
      usage: '[INTERVAL] SCRIPT...',
      arguments: /^(?![\d.]+(ms|s|m|h|d)?$)./,
      scripts: (args): string[] => args.slice(INTERVAL.test(args[0] ?? '') ? 1 : 0),
    },
  ],
  // The handler makes this one itself, since it reads messages through the input's stage.
  ['process', { ...exe, usage: 'SCRIPT' }],
  ['proxy', proxy],
  ['aproxy', proxy],
  ['preview', preview],
  ['extract', { ...forward, usage: 'ID...', arguments: /./ }],
  ['stats', forward],
]);

export function createBuiltIn(logic: BuiltInLogic, args: readonly string[]): FlowLogic {
  return logic.create(args, (logic.scripts?.(args) ?? []).map(loadScript));
}
