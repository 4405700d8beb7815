const config = require("./jest.config");

/**
 * The tests that depend on a peer's version, on the oldest versions that package.json accepts.
 * Those are installed under aliases, such as typeorm-oldest.
 * @type {import("jest").Config}
 */
module.exports = {
  ...config,
  testMatch: [
    "**/test/**/{entities,entities-served,entity-classes,classes}.test.ts",
    "**/test/adoption/classes/*.test.ts",
    "**/test/**/{own-resolvers,own-types,compiled-operations,variables}.test.ts",
  ],
  moduleNameMapper: {
    ...config.moduleNameMapper,
    "^(typeorm|type-graphql|graphql)(/.*)?$": "$1-oldest$2",
  },
};
