export interface Block {
  language: string;
  code: string;
  /** Where the opening fence is, counted from 1. */
  line: number;
  /** From the `docs-test` comments just above: each marker's name, and the text after it. */
  markers: Record<string, string>;
}

export interface Markdown {
  blocks: Block[];
  /** The target of each link, as written. */
  links: string[];
  /** The anchor that GitHub gives each heading. */
  anchors: string[];
}

const MARKER = /<!-- docs-test: (\S+) ?(.*?) -->/g;
const BLOCK = /((?:<!-- docs-test: .* -->\s*)*)^( *)(`{3,})(\w*).*\n((?:.*\n)*?) *\3 *$/gm;

export function parseMarkdown(text: string): Markdown {
  const blocks = [...text.matchAll(BLOCK)].map(({ 1: comments, 2: indent, 4: language, 5: code, index }) => ({
    language,
    code: code.replace(new RegExp(`^${indent}`, 'gm'), ''),
    line: text.slice(0, index + comments.length).split('\n').length,
    markers: Object.fromEntries([...comments.matchAll(MARKER)].map(([, name, value]) => [name, value])),
  }));
  const prose = text.replace(BLOCK, '');
  const links = [...prose.replace(/`[^`\n]*`/g, '').matchAll(/\]\(([^)\s]+)|^\[[^\]]+\]: +(\S+)/gm)];
  return {
    blocks,
    links: links.map(([, inline, reference]) => inline ?? reference),
    anchors: [...prose.matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\p{L}\p{N}_ -]/gu, '')
        .replaceAll(' ', '-'),
    ),
  };
}
