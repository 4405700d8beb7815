import { z } from "zod";
import type { EntityRules, Rules } from "../../api/rules";
import { ConfigurationError } from "../../errors/errors";
import { didYouMean } from "../lookups";

/** Checks the shape of the `rules` option. What it names is checked once there is a model. */
export function parseRules(rules: unknown): Rules {
  const parsed = parse(byName(entityRules).default({}), rules, "rules") as Rules;
  const misplaced = ["name", "junction"].find((option) => option in Object(parsed["*"]));
  if (misplaced) {
    throw new ConfigurationError(`rules.*.${misplaced} cannot hold for every entity. State it on one.`);
  }
  return parsed;
}

/** The same for what the decorators of one class state. */
export function parseEntityRules(rules: unknown, className: string): EntityRules {
  return parse(entityRules, rules, className) as EntityRules;
}

function parse(schema: z.ZodType, value: unknown, root: string): unknown {
  const result = schema.safeParse(value, { error: describeIssue });
  if (result.success) return result.data;
  // A misspelt key also shows as a missing one, and is the better clue.
  const { issues } = result.error;
  const issue = issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0];
  throw new ConfigurationError(`${[root, ...issue.path.map(String)].join(".")} ${issue.message}`);
}

function describeIssue(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case "invalid_value": {
      const choices = issue.values.map(String);
      const hint =
        typeof issue.input === "string" && choices.length > 1 ? didYouMean(issue.input, choices) : "";
      return `must be ${choices.map((choice) => `"${choice}"`).join(" or ")}.${hint}`;
    }
    case "invalid_type":
      if (issue.input === undefined) return "is missing.";
      return `must be ${EXPECTED[issue.expected] ?? `a ${issue.expected}`}.`;
    case "too_big":
    case "too_small":
      return "is out of range.";
    default:
      return undefined;
  }
}

const EXPECTED: Readonly<Record<string, string>> = {
  object: "an object",
  record: "an object",
  boolean: "true or false",
  int: "a whole number",
  array: "a list",
};

function options<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape> {
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === "unrecognized_keys"
        ? `has no option "${issue.keys[0]}".${didYouMean(issue.keys[0], Object.keys(shape))}`
        : undefined,
  });
}

function byName<Value extends z.ZodType>(value: Value): z.ZodRecord<z.ZodString, Value> {
  return z.record(z.string(), value);
}

const text = z.string().optional();
const flag = z.boolean().optional();
const callback = z.custom((value) => typeof value === "function", "must be a function.").optional();
const filter = byName(z.unknown()).optional();

const fieldNames = z.array(z.string()).min(1, "must name a field.");

/** `false` takes back what a lower layer of rules says. Unlike a union, this keeps the schema's own messages. */
function orFalse(schema: z.ZodType): z.ZodType {
  return z.unknown().check((context) => {
    const issues =
      context.value === false ? [] : schema.safeParse(context.value, { error: describeIssue }).error?.issues;
    for (const issue of issues ?? []) {
      context.issues.push({ ...issue, input: context.value } as z.core.$ZodRawIssue);
    }
  });
}

const fieldRules = options({
  name: text,
  hidden: flag,
  readOnly: flag,
  writeOnly: flag,
  history: flag,
  access: options({ read: callback, write: callback }).optional(),
  default: orFalse(callback).optional(),
  onUpdate: orFalse(callback).optional(),
  utc: flag,
  searchLanguage: text,
});

const foreignKeyRule = options({
  fields: fieldNames,
  references: z.string(),
  referencedFields: fieldNames.optional(),
  inverse: text,
  across: text,
  when: byName(
    z.union([z.string(), z.number(), z.boolean()], "must be a string, a number, true or false."),
  ).optional(),
});

const relationRules = options({
  name: text,
  hidden: flag,
  readOnly: flag,
  access: callback,
  orphans: z.literal("delete").optional(),
  onDelete: z.enum(["delete", "detach", "restrict", "database"]).optional(),
  position: text,
  positionFrom: z.int32().optional(),
  keyBy: text,
  single: flag,
  beforeAppend: callback,
  beforeRemove: callback,
  afterChange: callback,
});

const viewRule = options({
  relation: z.string(),
  where: filter,
  link: filter,
  orderBy: z.array(byName(z.unknown()), "must be a list.").optional(),
  single: flag,
  description: text,
});

const totalRule = options({ count: text, sum: text, field: text }).refine(
  ({ count, sum, field }) =>
    count === undefined ? sum !== undefined && field !== undefined : !sum && !field,
  'must have either "count", or "sum" and "field".',
);

const softDeleteRule = z.preprocess(
  (rule) => (typeof rule === "string" ? { field: rule } : rule),
  options({ field: z.string(), deletedWhen: flag, list: flag, purge: flag }),
);

const entityRules = options({
  name: text,
  hidden: flag,
  readOnly: flag,
  fields: byName(fieldRules).optional(),
  key: fieldNames.optional(),
  foreignKeys: byName(orFalse(foreignKeyRule)).optional(),
  junction: orFalse(z.array(z.string()).length(2, "must name two to-ones.")).optional(),
  relations: byName(relationRules).optional(),
  softDelete: softDeleteRule.optional(),
  orphanWhen: z.enum(["any", "all"]).optional(),
  history: flag,
  access: options({ read: callback, create: callback, update: callback, delete: callback }).optional(),
  beforeCreate: callback,
  beforeUpdate: callback,
  beforeDelete: callback,
  proxies: byName(
    options({ relation: z.string(), field: z.string(), key: text, writable: flag, description: text }),
  ).optional(),
  views: byName(viewRule).optional(),
  totals: byName(orFalse(totalRule)).optional(),
});
