import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import tseslint from 'typescript-eslint';

const tests = ['**/*.test.ts', 'test/**'];
const scripts = ['scripts/**/*.js', '.dependency-cruiser.js', 'eslint.config.mjs'];

export default defineConfig(
  globalIgnores(['**/dist/', 'coverage/']),
  { linterOptions: { reportUnusedDisableDirectives: 'error' } },
  js.configs.recommended,
  {
    name: 'source',
    files: ['**/*.ts', ...scripts],
    ignores: tests,
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': 'error',
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-confusing-void-expression': [
        'error',
        { ignoreArrowShorthand: true, ignoreVoidReturningFunctions: true },
      ],
      // A contract's class is a shape: sending a plain object for it is the intended use.
      '@typescript-eslint/no-unsafe-class-instance-assignment': 'off',
      '@typescript-eslint/no-extraneous-class': ['error', { allowWithDecorator: true, allowStaticOnly: true }],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
      // Options replace those of the preset, and the rule's own defaults allow all of these.
      '@typescript-eslint/restrict-template-expressions': [
        'error',
        { allowNumber: true, allowAny: false, allowBoolean: false, allowNullish: false, allowRegExp: false },
      ],
    },
  },
  {
    name: 'tooling',
    files: [...scripts, 'jest.config.ts'],
    languageOptions: { parserOptions: { projectService: false, project: 'tsconfig.scripts.json' } },
  },
  {
    name: 'plain JavaScript, whose types are in JSDoc and whose names tsc checks',
    files: scripts,
    rules: {
      'no-undef': 'off',
      '@typescript-eslint/explicit-function-return-type': 'off',
      '@typescript-eslint/explicit-module-boundary-types': 'off',
      '@typescript-eslint/no-require-imports': 'off',
      // It takes the functions of node:path for methods once they are destructured from require().
      '@typescript-eslint/unbound-method': 'off',
    },
  },
  { name: 'launchers', files: ['packages/*/bin/*.js'], languageOptions: { sourceType: 'commonjs' } },
  {
    name: 'tests, which need no types',
    files: tests.map((pattern) => [pattern, '**/*.{ts,mts,js,cjs,mjs}']),
    extends: [tseslint.configs.recommended],
    rules: {
      'no-undef': 'off',
      'no-restricted-properties': [
        'error',
        ...['describe', 'it', 'test'].map((object) => ({ object, property: 'only', message: 'It hides other tests.' })),
      ],
      '@typescript-eslint/no-explicit-any': 'off',
      '@typescript-eslint/no-require-imports': 'off',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', varsIgnorePattern: '^_' }],
    },
  },
);
