/** What each package may import. A package that is not listed may import no other. Apps may import any. */
const uses = {
  core: ['tvf'],
  builtins: ['tvf', 'core'],
  flow: ['tvf', 'core', 'builtins'],
  cli: ['tvf', 'core', 'builtins', 'flow'],
  testing: ['tvf', 'core', 'flow'],
};

const workspace = '^(?:packages|apps)/';
// Unit tests are not shipped, so they may use @prosa/testing and the root's development tools.
const unitTest = '\\.test\\.ts$';

/** @type {import('dependency-cruiser', { with: { 'resolution-mode': 'import' } }).IConfiguration} */
module.exports = {
  forbidden: [
    ...Object.entries(uses).map(([name, allowed]) => ({
      name: `direction-of-${name}`,
      comment: `${name} may import only ${allowed.join(', ')}.`,
      severity: /** @type {const} */ ('error'),
      from: { path: `^packages/${name}/`, pathNot: unitTest },
      to: { path: workspace, pathNot: `^packages/(?:${[name, ...allowed].join('|')})/` },
    })),
    {
      name: 'direction',
      comment: 'This package may import no other. The table is in .dependency-cruiser.js.',
      severity: 'error',
      from: { path: '^packages/([^/]+)/', pathNot: [unitTest, `^packages/(?:${Object.keys(uses).join('|')})/`] },
      to: { path: workspace, pathNot: '^packages/$1/' },
    },
    {
      name: 'entry-only',
      comment: 'Import another package by its name, not by a path into it.',
      severity: 'error',
      from: { path: '^((?:packages|apps)/[^/]+)/' },
      to: { path: workspace, pathNot: '^$1/', dependencyTypes: ['local'] },
    },
    {
      name: 'resolvable',
      comment: 'No such module, or a path that the package does not export.',
      severity: 'error',
      from: {},
      to: { couldNotResolve: true },
    },
    {
      name: 'no-run-time-cycle',
      comment: 'Break the cycle, or use `import type` where only types are needed.',
      severity: 'error',
      from: {},
      to: { circular: true, viaOnly: { dependencyTypesNot: ['type-only', 'type-import'] } },
    },
    {
      name: 'declared-dependency',
      comment: "Add it to the dependencies of this workspace's package.json, and to the root's.",
      severity: 'error',
      from: { pathNot: [unitTest, '^apps/bench/'] },
      // The command loads the compiler of the project that it edits, and has only its types from ours.
      to: {
        path: '(?:^|/)node_modules/(?!typescript/)',
        dependencyTypesNot: ['npm', 'npm-peer', 'npm-optional'],
      },
    },
    {
      name: 'declared-peer',
      comment: 'Add it to the development dependencies of apps/bench, which is never shipped.',
      severity: 'error',
      from: { path: '^apps/bench/' },
      to: { path: '(?:^|/)node_modules/', dependencyTypesNot: ['npm', 'npm-dev'] },
    },
  ],
  options: {
    doNotFollow: { path: ['node_modules', '/dist/'] },
    tsPreCompilationDeps: true,
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['require', 'node', 'default', 'types'] },
  },
};
