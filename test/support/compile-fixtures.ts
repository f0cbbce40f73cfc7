import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';

/** Child processes and worker threads load plain JavaScript, so test/fixtures is compiled into test/dist. */
export default function compileFixtures(): void {
  const [from, to] = [join(__dirname, '../fixtures'), join(__dirname, '../dist')];
  mkdirSync(to, { recursive: true });
  for (const fileName of readdirSync(from).filter((name) => /\.m?ts$/.test(name))) {
    const { outputText } = ts.transpileModule(readFileSync(join(from, fileName), 'utf8'), {
      fileName,
      compilerOptions: {
        target: ts.ScriptTarget.ES2022,
        module: fileName.endsWith('.mts') ? ts.ModuleKind.ES2022 : ts.ModuleKind.CommonJS,
        experimentalDecorators: true,
        emitDecoratorMetadata: true,
      },
    });
    writeFileSync(join(to, fileName.replace(/ts$/, 'js')), outputText);
  }
}
