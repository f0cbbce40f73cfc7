import type { ConfigNode } from './config-node';
import { childKey, type Report } from './report';
import { keysOf } from './settings-fields';
import { itemShape, type Shape } from './shape';

export type Environment = Readonly<Record<string, string | undefined>>;

export type Kept = readonly string[] | RegExp;

const REFERENCE = /\$\$\{|\$\{(?:([A-Za-z_]\w*)(?::-((?:(?!\$\{)[^}])*))?\})?/g;

/** Replaces `${VAR}` and `${VAR:-default}` in one pass, so that what a variable holds is never read again. */
export function replaceVariables(
  text: string,
  env: Environment,
  keep: Kept = [],
): { text: string; mistakes: string[] } {
  const mistakes: string[] = [];
  const replaced = text.replace(
    REFERENCE,
    (whole, name: string | undefined, fallback: string | undefined, at: number) => {
      if (whole === '$${') return '${';
      if (isKept(keep, name, text.slice(at + 2))) return whole;
      if (name === undefined) {
        mistakes.push(
          'has a ${ that starts no variable. Write ${NAME} or ${NAME:-default}, or $${ for the characters.',
        );
        return whole;
      }
      const value = Object.hasOwn(env, name) ? env[name] : undefined;
      if (fallback !== undefined && (value === undefined || value === '')) return fallback;
      if (value === undefined) mistakes.push(`the variable ${name} is not set. Set it, or write \${${name}:-default}.`);
      return value ?? whole;
    },
  );
  return { text: replaced, mistakes };
}

function isKept(keep: Kept, name: string | undefined, rest: string): boolean {
  return 'test' in keep ? keep.test(rest) : keep.includes(name ?? '');
}

/** The text that reads back as the given one. */
export function escapeVariables(text: string, keep: Kept = []): string {
  return text.replace(/\$\{(?:(\w+)\})?/g, (whole, name: string | undefined, at: number) =>
    isKept(keep, name, text.slice(at + 2)) ? whole : `$${whole}`,
  );
}

/** Replaces variables in every value of a tree whose keys are matched. */
export function expandTree(root: ConfigNode, shape: Shape, path: string, env: Environment, report: Report): ConfigNode {
  function expand(node: ConfigNode, shape: Shape, path: string, keep: Kept | undefined): ConfigNode {
    if (node.kind === 'list') {
      const items = node.items.map((item, index) => expand(item, itemShape(shape), `${path}[${index}]`, keep));
      return { ...node, items };
    }
    if (node.kind === 'map') {
      const keys = keysOf(shape, node);
      const entries = node.entries.map((entry) => {
        const known = keys?.find(({ key }) => key === entry.key);
        const kept = known?.options?.keepVariables ?? keep;
        return {
          ...entry,
          node: expand(entry.node, known?.shape ?? itemShape(shape), childKey(path, entry.key), kept),
        };
      });
      return { ...node, entries };
    }
    if (node.kind !== 'scalar' || node.final || !node.text.includes('${')) return node;
    const { text, mistakes } = replaceVariables(node.text, env, keep);
    for (const mistake of mistakes) report.add(node.origin, path, mistake);
    return mistakes.length > 0 ? { kind: 'invalid', origin: node.origin } : { ...node, text, value: text, final: true };
  }
  return expand(root, shape, path, undefined);
}
