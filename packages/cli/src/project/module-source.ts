import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import type * as Ts from 'typescript';
import { mistake } from '../command';
import type { Importable } from './offerings';
import type { Project } from './project';
import { TextFile } from './text-file';

/** Edits the `@Module` of a project, through the project's own compiler. It only inserts, or replaces one value. */
export class ModuleSource {
  private readonly ts: typeof Ts;
  private readonly file: TextFile;
  private text: string;

  constructor({ moduleSource }: Project) {
    if (!existsSync(moduleSource)) mistake(`The project's module is not in ${moduleSource}.`);
    if (!existsSync('node_modules/typescript')) mistake('The project is not installed. Run npm install.');
    this.ts = createRequire(resolve('package.json'))('typescript') as typeof Ts;
    this.file = new TextFile(moduleSource);
    this.text = this.file.text;
  }

  get path(): string {
    return this.file.path;
  }

  addTo(list: 'imports' | 'providers', item: Importable): this {
    const { ts } = this;
    const value = this.valueOf(list);
    if (value === undefined) this.append(this.metadata().properties, `${list}: [${item.name}]`);
    else if (!ts.isArrayLiteralExpression(value))
      mistake(`${this.path}: ${list} is no plain list. Make it one, as in [...others].`);
    else if (!value.elements.some((each) => each.getText() === item.name)) this.append(value.elements, item.name);
    return this.import(item);
  }

  setTvf(item: Importable): this {
    const value = this.valueOf('tvf');
    if (value === undefined) this.append(this.metadata().properties, `tvf: ${item.name}`);
    else this.splice(value.getStart(), value.end, item.name);
    return this.import(item);
  }

  mentions(name: string): boolean {
    const isIt = (node: Ts.Node): boolean =>
      (this.ts.isIdentifier(node) && node.text === name) || node.forEachChild(isIt) === true;
    return isIt(this.parse());
  }

  save(): void {
    this.file.write(this.text);
  }

  private parse(): Ts.SourceFile {
    return this.ts.createSourceFile(this.path, this.text, this.ts.ScriptTarget.Latest, true);
  }

  /** Of the file's last module, which may import the others. */
  private metadata(): Ts.ObjectLiteralExpression {
    const { ts } = this;
    const calls = this.parse()
      .statements.filter(ts.isClassDeclaration)
      .flatMap((each) => ts.getDecorators(each) ?? [])
      .map(({ expression }) => expression);
    const [given] =
      calls.filter(ts.isCallExpression).findLast(({ expression }) => expression.getText() === 'Module')?.arguments ??
      [];
    if (given !== undefined && ts.isObjectLiteralExpression(given) && given.properties.every(ts.isPropertyAssignment))
      return given;
    return mistake(`${this.path} has no plain @Module({ key: value }) to edit.`);
  }

  private valueOf(key: string): Ts.Expression | undefined {
    const properties = this.metadata().properties.filter(this.ts.isPropertyAssignment);
    return properties.find(({ name }) => name.getText().replace(/['"]/g, '') === key)?.initializer;
  }

  /** On a line of its own if the last item has one. A comment after that item stays with it. */
  private append(items: Ts.NodeArray<Ts.Node>, text: string): void {
    const last = items.at(-1);
    if (last === undefined) return this.splice(items.pos, items.pos, text);
    const [, indent] = /\n([ \t]*)$/.exec(this.text.slice(last.pos, last.getStart())) ?? [];
    const [rest] = /^[ \t]*(\/\/.*)?(?=\n)/.exec(this.text.slice(items.end)) ?? [];
    if (indent === undefined || rest === undefined) return this.splice(last.end, last.end, `, ${text}`);
    this.splice(items.end + rest.length, items.end + rest.length, `\n${indent}${text},`);
    if (!items.hasTrailingComma) this.splice(last.end, last.end, ',');
  }

  private import({ name, from }: Importable): this {
    const imports = this.parse().statements.filter(this.ts.isImportDeclaration);
    const isNamed = ({ importClause }: Ts.ImportDeclaration): boolean => {
      const names = importClause?.namedBindings;
      return (
        names !== undefined && this.ts.isNamedImports(names) && names.elements.some((each) => each.name.text === name)
      );
    };
    if (imports.some(isNamed)) return this;
    const end = imports.length === 0 ? 0 : this.text.indexOf('\n', imports.at(-1)?.end) + 1;
    this.splice(end, end, `import { ${name} } from '${from}';\n`);
    return this;
  }

  private splice(start: number, end: number, text: string): void {
    this.text = this.text.slice(0, start) + text + this.text.slice(end);
  }
}
