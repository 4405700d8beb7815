/** Decorators as TypeORM and type-graphql need them: the legacy kind, with type metadata. */
const swc = {
  jsc: {
    target: "es2022",
    parser: { syntax: "typescript", decorators: true },
    transform: { legacyDecorator: true, decoratorMetadata: true },
    keepClassNames: true,
  },
  module: { type: "commonjs" },
};

/** @type {import("jest").Config} */
module.exports = {
  roots: ["<rootDir>/test", "<rootDir>/src"],
  // The three suites left out need more than Node, and have commands of their own.
  testMatch: ["**/test/**/*.test.ts", "!**/test/{scale-out,browser,install}/**"],
  transform: { "\\.[jt]s$": ["@swc/jest", swc] },
  // jose is published as ES modules only.
  transformIgnorePatterns: ["/node_modules/(?!jose/)", "<rootDir>/dist/"],
  moduleNameMapper: { "^relata$": "<rootDir>/src/index.ts" },
  globalSetup: "<rootDir>/test/support/global-setup.ts",
  globalTeardown: "<rootDir>/test/support/global-teardown.ts",
  testTimeout: 60_000,
  // Tests mostly wait for PostgreSQL, so no core is kept free.
  maxWorkers: Math.min(require("node:os").availableParallelism(), 4),
  workerIdleMemoryLimit: "1500MB",
};
