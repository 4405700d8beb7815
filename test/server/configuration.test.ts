import { ConfigurationError, createServer } from "../../src";

test.each<[unknown, string]>([
  [{ entites: [] }, 'The configuration has the unknown key "entites". Did you mean "entities"?'],
  [{ limits: { item: 1 } }, 'The option limits has the unknown key "item". Did you mean "items"?'],
  [
    { auth: { jwt: { secrit: "x" } } },
    'The option auth.jwt has the unknown key "secrit". Did you mean "secret"?',
  ],
  [{ graphiql: { tab: [] } }, 'The option graphiql has the unknown key "tab". Did you mean "tabs"?'],
  [{ auth: { jwt: { secret: undefined } } }, "The option auth.jwt needs exactly one of secret and jwksUrl."],
  [{ auth: { jwt: { secret: "" } } }, "The option auth.jwt.secret must be a string or bytes, and not empty."],
  [{ auth: {} }, "The option auth would admit nobody."],
  [{ auth: { jwt: { secret: "x" }, authenticate() {} } }, "The option auth has both jwt and authenticate."],
  [{ entities: [undefined] }, "The option entities[0] must be an entity class or an EntitySchema."],
  [{ port: "4000" }, "The option port must be a number."],
  [{ port: 70_000 }, "The option port must be at most 65535."],
  [{ history: "no" }, "The option history must be true or false."],
  [{ limits: { items: 0 } }, "The option limits.items must be at least 1."],
  [{ limits: { defaultPageSize: 50, maxPageSize: 10 } }, "The option limits has a defaultPageSize above"],
  [{ isolation: "SERIALISABLE" }, 'The option isolation must be one of "read committed", "serializable".'],
  [{ cors: {} }, "The option cors needs an origin"],
  [{ logger: "loud" }, "The option logger must be false, a pino logger, or one of trace"],
  [{ replication: { slaves: [{}] } }, "The option replication.slaves[0] needs either url or host."],
  [null, "The configuration must be an object."],
])("%j stops the start", async (config, message) => {
  const start = createServer(config as any);
  await expect(start).rejects.toThrow(ConfigurationError);
  await expect(start).rejects.toThrow(message);
});
