import type { PackageJson } from '../project/package-json';
import { namesOf, serviceTemplate } from './classes';

const json = (value: object): string => `${JSON.stringify(value, null, 2)}\n`;

/** It takes the versions of its tools and libraries from ProSA's own, so that the two share one copy of each. */
export function startingManifest(name: string, prosa: PackageJson): PackageJson & { private: true } {
  const pick = (from: Record<string, string> = {}, names: string[]): Record<string, string> =>
    Object.fromEntries(Object.entries(from).filter(([each]) => names.includes(each)));
  return {
    name,
    version: '0.1.0',
    private: true,
    prosa: { module: 'dist/app-module.js' },
    files: ['dist', 'ProSA.toml'],
    scripts: {
      build: 'tsc -p tsconfig.build.json',
      prestart: 'npm run --silent build',
      // With exec, a signal to npm reaches the application, and not a shell around it.
      start: `${process.platform === 'win32' ? '' : 'exec '}node dist/main.js`,
      test: 'jest',
    },
    dependencies: pick(prosa.dependencies, ['class-validator', 'rxjs']),
    devDependencies: pick(prosa.devDependencies, ['@types/jest', '@types/node', 'jest', 'ts-jest', 'typescript']),
  };
}

/** The user's from the start. */
export function startingFiles(name: string, hasExample: boolean): Record<string, string> {
  const { source, test } = serviceTemplate(namesOf('greeter'));
  return {
    'ProSA.toml': `# The instances that the application runs. \`npx --no prosa add\` and \`npx --no prosa remove\` edit this file.
# It is read before the file of -c, which has the settings of one deployment.
name = ${JSON.stringify(name)}
`,
    'src/app-module.ts': `import { BuiltinsModule } from '@prosa/builtins';
import { Module } from '@prosa/core';
import { FlowModule } from '@prosa/flow';
${hasExample ? "import { Greeter } from './greeter';\n" : ''}
@Module({
  imports: [BuiltinsModule, FlowModule],
  providers: [${hasExample ? 'Greeter' : ''}],
})
export class AppModule {}
`,
    ...(hasExample && { 'src/greeter.ts': source, 'src/greeter.test.ts': test }),
  };
}

/** Those that `prosa update` writes again, while they have no edit. */
export function managedFiles(name: string): Record<string, string> {
  return {
    'src/main.ts': `import { ProsaFactory } from '@prosa/core';
import { AppModule } from './app-module';

// The module has a file of its own, because worker threads load it too.
void ProsaFactory.run(AppModule);
`,
    'tsconfig.json': json({
      compilerOptions: {
        target: 'ES2022',
        module: 'node16',
        types: ['node', 'jest'],
        strict: true,
        isolatedModules: true,
        experimentalDecorators: true,
        emitDecoratorMetadata: true,
        skipLibCheck: true,
        sourceMap: true,
        rootDir: 'src',
        outDir: 'dist',
      },
      include: ['src'],
    }),
    // Output that is newer than its source counts as built, so a failed build must leave none.
    'tsconfig.build.json': json({
      extends: './tsconfig.json',
      compilerOptions: { noEmitOnError: true },
      exclude: ['src/**/*.test.ts'],
    }),
    'jest.config.js': `const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');

// Each run has an empty store for its queues and outboxes, apart from the application's.
const store = mkdtempSync(join(tmpdir(), 'prosa-test-'));
process.env.PROSA_DATA_DIR = store;
process.on('exit', () => rmSync(store, { recursive: true, force: true }));

module.exports = { preset: 'ts-jest', roots: ['<rootDir>/src'] };
`,
    '.gitignore': 'node_modules/\ndist/\n*.deb\n*.rpm\n',
    '.npmrc': '# The lock file then works with any registry.\nomit-lockfile-registry-resolved=true\n',
    'README.md': `# ${name}

An application on ProSA for TypeScript.

\`\`\`sh
npm install
npm test
npm start -- -c config.yaml --dry_run   # the first time, it writes the defaults
npm start -- -c config.yaml
\`\`\`

| File | Holds |
| --- | --- |
| \`src/app-module.ts\` | The application's classes. \`npx --no prosa generate\` adds one |
| \`ProSA.toml\` | The instances that run. \`npx --no prosa list\` shows the choice, and \`npx --no prosa add\` adds one |
| \`vendor/\` | The project's copy of ProSA, which is on no registry. Commit it |

With \`--no\`, npx runs only the project's own command, and never fetches a stranger's package of that name.
`,
  };
}
