import { closest } from "fastest-levenshtein";
import { z } from "zod";
import { CONVENTION_NAMES } from "../api/rules";
import { ConfigurationError } from "../errors/errors";
import { DEFAULT_LIMITS, type Limits } from "../execution/limits";
import { RESOLVER_OPTIONS } from "../schema/type-graphql/resolver-options";
import type { Config } from "./config";
import { LOG_LEVELS } from "./log-levels";

/** Checks everything but `rules`, which only make sense against a model. */
export function checkConfig(config: unknown): asserts config is Config {
  const issue = configSchema.safeParse(config, { error: describeIssue }).error?.issues[0];
  if (issue === undefined) return;
  const subject =
    issue.path.length === 0 ? "The configuration" : `The option ${z.core.toDotPath(issue.path)}`;
  throw new ConfigurationError(`${subject} ${issue.message}`);
}

/** Values are never quoted: one may be a password. */
function describeIssue(issue: z.core.$ZodRawIssue): string {
  switch (issue.code) {
    case "invalid_type":
      return `must be ${TYPE_NAMES[issue.expected] ?? `a ${issue.expected}`}.`;
    case "invalid_value":
      return `must be one of ${issue.values.map((value) => JSON.stringify(value)).join(", ")}.`;
    case "too_small":
      return issue.origin === "number" ? `must be at least ${issue.minimum}.` : "must not be empty.";
    case "too_big":
      return `must be at most ${issue.maximum}.`;
    default:
      return "is not valid.";
  }
}

const TYPE_NAMES: Partial<Record<string, string>> = {
  array: "a list",
  boolean: "true or false",
  int: "a whole number",
  object: "an object",
};

type Options<Shape extends z.ZodRawShape> = z.ZodType<Partial<z.output<z.ZodObject<Shape>>>>;

/** An object whose keys are all optional, and all known. */
function options<Shape extends z.ZodRawShape>(shape: Shape): Options<Shape> {
  const error = (issue: z.core.$ZodRawIssue): string | undefined => {
    if (issue.code !== "unrecognized_keys") return undefined;
    const [key = ""] = issue.keys;
    return `has the unknown key "${key}". Did you mean "${closest(key, Object.keys(shape))}"?`;
  };
  return z.strictObject(shape, { error }).partial() as Options<Shape>;
}

function anyOf(message: string, ...choices: z.ZodType[]): z.ZodType {
  return z.custom((value) => choices.some((choice) => choice.safeParse(value).success), message);
}

const text = z.string().min(1);
const count = z.int().min(1);
const port = z.int().min(0).max(65_535);
const callable = z.custom((value) => typeof value === "function", "must be a function.");
const object = z.custom((value) => typeof value === "object" && value !== null, "must be an object.");
const names = anyOf("must be a string or a list of strings.", text, z.array(text));
// Parsers and validators recurse once per level.
const depth = count.max(256);
/** Options for another package: their names are checked, and their values are that package's business. */
const passedOn = (keys: readonly string[]): z.ZodType =>
  options(Object.fromEntries(keys.map((key) => [key, z.unknown()])));

const address = options({
  url: text,
  host: text,
  port,
  username: text,
  password: z.string(),
  database: text,
}).refine(({ url, host }) => (url === undefined) !== (host === undefined), "needs either url or host.");

const jwt = options({
  secret: anyOf(
    "must be a string or bytes, and not empty.",
    text,
    z.instanceof(Uint8Array).refine((bytes) => bytes.length > 0),
  ),
  jwksUrl: anyOf("must be an http or https URL.", z.url({ protocol: /^https?$/ }), z.instanceof(URL)),
  issuer: names,
  audience: names,
  clockTolerance: z.number().min(0),
}).refine(
  ({ secret, jwksUrl }) => (secret === undefined) !== (jwksUrl === undefined),
  "needs exactly one of secret and jwksUrl. If it comes from an environment variable, check that it is set.",
);

const auth = options({
  jwt,
  authenticate: callable,
  anonymous: z.boolean(),
  history: callable,
  settings: callable,
})
  .refine((it) => !(it.jwt && it.authenticate), "has both jwt and authenticate. Keep one.")
  .refine(
    (it) => it.jwt ?? it.authenticate ?? it.anonymous,
    "would admit nobody. Give it jwt, authenticate or anonymous: true.",
  );

const limits = options({
  bodyBytes: count,
  defaultPageSize: count,
  maxPageSize: count,
  selectionDepth: depth,
  inputDepth: depth,
  selections: count,
  items: count,
  responseObjects: count,
  responseBytes: count,
  batchSize: count,
  memoryBytes: count,
  subscriptions: count,
  // A timer overflows at 2 ** 31, and the shutdown waits a little longer than this.
  timeoutMs: count.max(2 ** 30),
} satisfies Record<keyof Limits, z.ZodType>).refine(
  ({ defaultPageSize = 1, maxPageSize = DEFAULT_LIMITS.maxPageSize }) => defaultPageSize <= maxPageSize,
  "has a defaultPageSize above its maxPageSize.",
);

const tab = options({ query: text, variables: object }).refine((it) => it.query, "needs a query.");
const graphiql = z.preprocess(
  (value) => (typeof value === "boolean" ? {} : value),
  options({ tabs: z.array(tab) }),
);

const configSchema = options({
  entities: z
    .array(
      anyOf(
        "must be an entity class or an EntitySchema. Check its import, or give a file pattern.",
        callable,
        object,
        text,
      ),
    )
    .min(1, "is empty. List the entities, or leave it out to reflect the database."),
  resolvers: z.array(anyOf("must be a resolver class. Check its import.", callable)),
  resolverOptions: passedOn(RESOLVER_OPTIONS),
  schemas: z.array(text).min(1),
  history: z.boolean(),
  leanSchema: z.boolean(),
  relay: z.boolean(),
  conventions: z.enum(CONVENTION_NAMES),
  rules: object,
  databaseUrl: z.string(),
  dataDir: text,
  migrations: z.array(anyOf("must be a migration class or a file pattern.", callable, text)),
  migrationsTableName: text,
  namingStrategy: object,
  entityPrefix: z.string(),
  listeners: z.enum(["run", "ignore"]),
  subscribers: z.array(
    anyOf("must be a subscriber, its class, or a file pattern. Check its import.", callable, object, text),
  ),
  timestamps: z.enum(["utc", "local"]),
  decorators: options({
    nestFields: z.boolean(),
    exclude: z.boolean(),
    validate: anyOf(
      'must be the function validate from "class-validator", or false.',
      callable,
      z.literal(false),
    ),
  }),
  replication: options({ master: address, slaves: z.array(address) }).refine(
    (it) => it.slaves,
    "needs slaves, the list of replicas.",
  ),
  pool: options({ size: count, waitMs: count }),
  preparedStatements: z.boolean(),
  isolation: z.enum(["read committed", "serializable"]),
  host: text,
  port,
  auth,
  allowAnonymous: z.boolean(),
  allowedHosts: z.array(text),
  cors: passedOn([
    "origin",
    "methods",
    "allowedHeaders",
    "exposedHeaders",
    "credentials",
    "maxAge",
    "preflightContinue",
    "optionsSuccessStatus",
  ]).refine(
    // The package's own default would admit every site.
    (it) => (it as { origin?: unknown }).origin !== undefined,
    'needs an origin, such as "https://app.example.com".',
  ),
  context: callable,
  plugins: z.array(anyOf("must be an Apollo Server plugin. If it is a function, call it.", object)),
  graphiql,
  logger: anyOf(
    `must be false, a pino logger, or one of ${LOG_LEVELS.join(", ")}.`,
    z.literal(false),
    z.enum(LOG_LEVELS),
    z.object({ info: callable, error: callable }),
  ),
  limits,
  introspection: z.boolean(),
  operations: anyOf(
    "must be an object from ids to documents, or the path of a JSON file.",
    text,
    z.record(z.string(), text),
  ),
} satisfies Record<keyof Config, z.ZodType>);
