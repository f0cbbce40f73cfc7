// Names and errors come from outside, so text only ever reaches the page as text nodes.

type Attributes = Record<string, string | number>;
type Child = Node | string;

export function byId(id: string): HTMLElement {
  return document.getElementById(id) as HTMLElement;
}

function filled<E extends Element>(element: E, attributes: Attributes, children: Child[]): E {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

export function html<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[K] {
  return filled(document.createElement(tag), attributes, children);
}

export function svg<K extends keyof SVGElementTagNameMap>(
  tag: K,
  attributes: Attributes = {},
  ...children: Child[]
): SVGElementTagNameMap[K] {
  return filled(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

/** It leaves equal text alone, so that a selection survives and a screen reader says nothing. */
export function setText(element: Element, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}

export function styleOf(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(name).trim();
}

/** Rows that are kept from one update to the next, and with them the keyboard's focus. */
export class Rows<Item> {
  private readonly rows = new Map<string, { row: HTMLElement; update: (item: Item) => void }>();

  constructor(
    private readonly parent: HTMLElement,
    private readonly keyOf: (item: Item) => string,
    private readonly make: (item: Item) => { row: HTMLElement; update: (item: Item) => void },
  ) {}

  show(items: readonly Item[]): void {
    const { rows, parent } = this;
    const keys = new Set(items.map(this.keyOf));
    const focused = document.activeElement;
    for (const [key, { row }] of rows) if (!keys.has(key) && rows.delete(key)) row.remove();
    items.forEach((item, index) => {
      const made = rows.get(this.keyOf(item)) ?? this.make(item);
      rows.set(this.keyOf(item), made);
      made.update(item);
      if (parent.children[index] !== made.row) parent.insertBefore(made.row, parent.children[index] ?? null);
    });
    if (focused instanceof HTMLElement && focused !== document.activeElement) focused.focus({ preventScroll: true });
  }
}
