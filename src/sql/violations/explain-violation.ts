import type { StatementError } from "../../database/statement-error";
import { type ErrorCode, RelataError } from "../../errors/errors";
import { type About, about, isNamedToClients } from "../../model/about";
import { includesAll } from "../../model/lists";
import type { Column, ForeignKey, Model } from "../../model/model";
import { elementOf } from "../values/array-text";
import { constrained, fieldNames, type Violation, violationOf } from "./violation";

type Explanation = readonly [code: ErrorCode, message: string, fields?: About];
type Explainer = (violation: Violation) => Explanation | undefined;

/** By SQLSTATE, or by its class. PostgreSQL's own words are left out: they may quote another row. */
const EXPLAINERS: Readonly<Record<string, Explainer | undefined>> = {
  "22": badValue,
  "23": brokenCheck,
  "23001": brokenReference,
  "23502": missingValue,
  "23503": brokenReference,
  "23505": duplicate,
  "23P01": overlap,
  "42": unparsable,
  "42501": forbidden,
  "44": brokenCheck,
  "53": () => ["UNAVAILABLE", "The database is short of memory, disk space or connections. Try again later."],
  "54": tooLarge,
  "55000": unpopulated,
  "57014": () => [
    "LIMIT_EXCEEDED",
    "The operation ran out of time. Ask for less at once, or raise limits.timeoutMs.",
  ],
  XX: unparsable,
};

const RAISED_CODES: Readonly<Record<string, ErrorCode | undefined>> = {
  "23505": "UNIQUE_VIOLATION",
  "42501": "FORBIDDEN",
};

/** The client's error behind a refused statement, or `undefined` if the fault is not the client's. */
export function explainViolation(model: Model, error: StatementError): RelataError | undefined {
  const state = error.cause.code ?? "";
  // The transaction is run again after these, also when a trigger raises them.
  if (state === "40001" || state === "40P01" || state === "55P03") return undefined;
  const explainer = wasRaised(error.cause) ? raised : (EXPLAINERS[state] ?? EXPLAINERS[state.slice(0, 2)]);
  const violation = violationOf(model, error);
  const explanation = explainer?.(violation) ?? failedByItself(violation);
  if (!explanation) return undefined;
  const [code, message, fields] = explanation;
  return new RelataError(code, message, { cause: error, ...fields });
}

/** A trigger or a rule that cannot cope with a write is the database's refusal of it, and no fault of the server. */
function failedByItself(violation: Violation): Explanation | undefined {
  const { error, action, entity } = violation;
  const isWrite = action !== undefined && action !== "read";
  const inCode = error.where !== undefined && (isWrite || action === undefined);
  if (
    !inCode &&
    !(isWrite && entity?.hasTriggers && ["0A000", "27000", "42P17"].includes(error.code ?? ""))
  ) {
    return undefined;
  }
  const what = isWrite ? `${action} ${fieldNames(violation, [])}` : "commit";
  return [
    "CONSTRAINT_VIOLATION",
    `The database could not ${what}: one of its triggers or rules failed with SQLSTATE ${error.code}.`,
  ];
}

function wasRaised({ code, routine }: Violation["error"]): boolean {
  return code === "P0001" || routine === "exec_stmt_raise" || routine === "exec_stmt_assert";
}

/** The author of a trigger wrote its message for whoever breaks the rule, so it is passed on. */
function raised(violation: Violation): Explanation {
  const { error, entity, action, sent } = violation;
  const named = entity?.columns.filter(({ sqlName }) => sqlName === error.column) ?? [];
  const fields = fieldNames(violation, named.length > 0 ? named : sent);
  const what = action === "read" ? `to read ${fieldNames(violation, [])}` : `the change to ${fields}`;
  return [
    RAISED_CODES[error.code ?? ""] ?? "CONSTRAINT_VIOLATION",
    `The database refused ${what}: ${error.message}`,
    about(...named),
  ];
}

function badValue(violation: Violation): Explanation | undefined {
  const { error, action, sent } = violation;
  if (error.code === "2200H") return undefined; // A sequence has run out.
  if (error.code === "22P05") {
    const texts = sent.filter(({ type }) => ["String", "Text", "JSON"].includes(elementOf(type).kind));
    return [
      "BAD_USER_INPUT",
      `${fieldNames(violation, texts)} has a character that the database's encoding lacks.`,
      about(...texts),
    ];
  }
  const suspects = suspectsOf(violation);
  // With no value from the client, the fault lies in a view or in the server.
  if (action === undefined || (action === "read" && sent.length === 0)) return undefined;
  if (suspects.length === 0) {
    return [
      "BAD_USER_INPUT",
      `The database cannot use a value given for ${fieldNames(violation, sent)}.`,
      about(...sent),
    ];
  }
  const types = [...new Set(suspects.map(({ type }) => elementOf(type).name))].join(" or ");
  return [
    "BAD_USER_INPUT",
    `The value for ${fieldNames(violation, suspects)} is not a valid ${types}.`,
    about(...suspects),
  ];
}

/** Some types, such as `tsvector`, `hstore` and PostGIS's, report bad input as bad SQL or as an internal error. */
function unparsable(violation: Violation): Explanation | undefined {
  const { code, position, internalQuery } = violation.error;
  const fromInput = code !== "XX001" && code !== "XX002" && !position && !internalQuery;
  return fromInput && suspectsOf(violation).length > 0 ? badValue(violation) : undefined;
}

/** The values that the codecs could not check, narrowed to the type that the error mentions. */
function suspectsOf({ error, sent }: Violation): Column[] {
  const unchecked = sent.filter(({ type }) => elementOf(type).kind === "Text");
  const words = new Set(`${error.message.split('"')[0]} ${error.routine}`.split(/[^a-z\d]+/i));
  const mentioned = unchecked.filter(({ type }) => words.has(elementOf(type).name));
  return mentioned.length > 0 ? mentioned : unchecked;
}

function missingValue(violation: Violation): Explanation {
  const { error, entity, sent } = violation;
  const column = entity?.columns.find(({ sqlName }) => sqlName === error.column);
  const key = column && column.entity.foreignKeys.find(({ columns }) => columns.includes(column));
  if (key) {
    const message = `${key.toParent.label} is required. Link the row to a ${key.parent.name}.`;
    return ["REQUIRED_RELATION", message, about(key.toParent)];
  }
  if (column && !isNamedToClients(column)) {
    return [
      "BAD_USER_INPUT",
      `A hidden field of ${column.entity.name} needs a value, which only the server can give.`,
    ];
  }
  const columns = column ? [column] : sent;
  return [
    "BAD_USER_INPUT",
    `A value is required for ${fieldNames(violation, columns)}: it cannot be null.`,
    about(...columns),
  ];
}

function duplicate(violation: Violation): Explanation {
  const [fields, blamed] = constrained(violation);
  return [
    "UNIQUE_VIOLATION",
    `Another row already has this value of ${fields}. ${remedyForDuplicate(violation)}`,
    blamed,
  ];
}

function remedyForDuplicate({ entity, error }: Violation): string {
  const key = entity?.uniqueKeys.find(({ name }) => name === error.constraint);
  const isOneToOne = key && entity?.foreignKeys.some(({ columns }) => includesAll(columns, key.columns));
  return isOneToOne && entity?.softDelete
    ? `A deleted ${entity.name} keeps its owner too: restore it, or make "${key.name}" an index over live rows only.`
    : "Choose another, or use that row.";
}

function overlap(violation: Violation): Explanation {
  const [fields, blamed] = constrained(violation);
  const rule = `the constraint "${violation.error.constraint}"`;
  return [
    "CONSTRAINT_VIOLATION",
    `The value of ${fields} conflicts with another row's, which ${rule} forbids.`,
    blamed,
  ];
}

function brokenCheck(violation: Violation): Explanation {
  const { constraint } = violation.error;
  const [fields, blamed] = constrained(violation);
  const problem = constraint ? `breaks the constraint "${constraint}"` : "is one that its table cannot hold";
  return ["CONSTRAINT_VIOLATION", `The value of ${fields} ${problem}.`, blamed];
}

function brokenReference(violation: Violation): Explanation {
  const key = foreignKeyOf(violation);
  if (parentChanged(violation, key)) {
    const what = key
      ? `${key.parent.name} is still referred to by ${key.toParent.label}`
      : "row is still referred to";
    return ["STILL_REFERENCED", `The ${what}. Remove or delete the rows that refer to it first.`];
  }
  const [fields, blamed] = constrained(violation, key?.columns);
  return ["NOT_FOUND", `The ${key?.parent.name ?? "row"} that ${fields} refers to does not exist.`, blamed];
}

/** The error names the child's table, or one of its partitions, whichever end was changed. */
function foreignKeyOf({ model, error, entity }: Violation): ForeignKey | undefined {
  const named = model.entities.flatMap(({ foreignKeys }) =>
    foreignKeys.filter(({ name }) => name === error.constraint),
  );
  return named.find(({ child }) => child === entity) ?? named.find(({ parent }) => parent === entity);
}

/** Only the message says which end was changed, and that may be in any language. So the statement has to tell. */
function parentChanged({ error, action, entity, sent }: Violation, key: ForeignKey | undefined): boolean {
  if (error.code === "23001" || action === "delete") return true;
  if (action === "insert") return false;
  // The error names the child's table, and `entity` is that if it is served.
  const childIsServed =
    entity !== undefined && entity.schema === error.schema && entity.table === error.table;
  if (action === "update") {
    return key
      ? sent.some((column) => key.referenced.includes(column)) &&
          !sent.some((column) => key.columns.includes(column))
      : !childIsServed;
  }
  // At the commit. The server has looked up each parent that it serves, for a key that can be deferred.
  return key !== undefined || !childIsServed;
}

function forbidden(violation: Violation): Explanation {
  const what = `${violation.action ?? "use"} ${fieldNames(violation, [])}`;
  return violation.error.routine === "ExecWithCheckOptions"
    ? ["FORBIDDEN", `A row security policy of the database does not allow you to ${what} with these values.`]
    : ["FORBIDDEN", `The server's database role lacks a privilege that it needs to ${what}.`];
}

function tooLarge(violation: Violation): Explanation {
  const [fields, blamed] = constrained(violation);
  return violation.action === "insert" || violation.action === "update"
    ? [
        "BAD_USER_INPUT",
        `The value of ${fields} is too large, or too deeply nested, for the database.`,
        blamed,
      ]
    : ["LIMIT_EXCEEDED", `The request about ${fields} is too large or too complex for the database.`];
}

function unpopulated(violation: Violation): Explanation | undefined {
  const { routine, message } = violation.error;
  if (routine !== "ExecOpenScanRelation") return undefined;
  // Only the message has its name, and another language may quote it differently.
  const name = /".*"/s.exec(message)?.[0];
  const view = name ? `the materialized view ${name}, which` : "a materialized view that";
  const remedy = "Run REFRESH MATERIALIZED VIEW on it, then try again.";
  return ["UNAVAILABLE", `${fieldNames(violation, [])} depends on ${view} is not populated. ${remedy}`];
}
