import type { Config } from 'jest';

const shared: Config = {
  testEnvironment: 'node',
  transform: { '\\.ts$': ['ts-jest', { tsconfig: '<rootDir>/tsconfig.test.json' }] },
};

const config: Config = {
  // Starting a process on a busy machine can take longer than the default 5 s.
  testTimeout: 30_000,
  // Most tests wait for a process or a socket, so jest's one worker on two cores would leave one idle.
  maxWorkers: '100%',
  globalSetup: '<rootDir>/test/support/global-setup.ts',
  transform: shared.transform,
  projects: [
    {
      ...shared,
      displayName: 'unit',
      testMatch: ['<rootDir>/{packages,apps}/*/src/**/*.test.ts'],
      moduleNameMapper: { '^@prosa/(\\w+)(/internal)?$': '<rootDir>/packages/$1/src$2' },
    },
    {
      // These cross packages or processes, so they load the built packages, as users do.
      ...shared,
      displayName: 'built',
      testMatch: ['<rootDir>/test/**/*.test.ts'],
      testPathIgnorePatterns: ['<rootDir>/test/servers/', '<rootDir>/test/packaging/'],
    },
    {
      // These need real servers, which .ci/run installs.
      ...shared,
      displayName: 'servers',
      testMatch: ['<rootDir>/test/servers/**/*.test.ts'],
    },
    {
      // These install from nothing, which is too slow for every `npm test`.
      ...shared,
      displayName: 'packaging',
      testMatch: ['<rootDir>/test/packaging/*.test.ts'],
    },
  ],
};

export default config;
