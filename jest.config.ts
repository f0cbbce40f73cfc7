import type { Config } from 'jest';

const shared: Config = {
  testEnvironment: 'node',
  transform: { '\\.ts$': ['ts-jest', { tsconfig: '<rootDir>/tsconfig.test.json' }] },
};

const config: Config = {
  projects: [
    {
      ...shared,
      displayName: 'unit',
      testMatch: ['<rootDir>/{packages,apps}/*/src/**/*.test.ts'],
      moduleNameMapper: { '^@prosa/(\\w+)$': '<rootDir>/packages/$1/src' },
    },
    {
      // These cross packages or processes, so they load the built packages, as users do.
      ...shared,
      displayName: 'built',
      testMatch: ['<rootDir>/test/**/*.test.ts'],
    },
  ],
};

export default config;
