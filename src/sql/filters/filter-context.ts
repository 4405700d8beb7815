import type { Filter } from "../../api/filters";
import { ConfigurationError, RelataError } from "../../errors/errors";
import { about } from "../../model/about";
import { columnNamed, didYouMean, relationNamed } from "../../model/lookups";
import type { Column, Entity, Proxy, Relation, View } from "../../model/model";
import type { Parameters } from "../text";
import type { Visibility } from "./visibility";

/** What the conditions of one statement share. */
export interface FilterContext {
  readonly parameters: Parameters;
  readonly visibility: Visibility;
  /** Set while a client's filter is compiled. Rules and views have no limits, and may name hidden fields. */
  readonly client?: ClientFilter;
}

/** What is noted while a client's filter is compiled. */
interface ClientFilter {
  readonly maxDepth: number;
  /** To name them if PostgreSQL refuses a value. */
  readonly compared: Set<Column>;
  readonly used: Record<keyof typeof BUDGET, number>;
}

type FilterField =
  | { readonly kind: "column"; readonly column: Column }
  | { readonly kind: "relation"; readonly relation: Relation; readonly view?: View }
  | Extract<Proxy, { kind: "field" }>;

/** For a filter that no caller's rights bear on. */
export const EVERYTHING: Visibility = { readable: () => true, released: () => [] };

/** A statement takes 65,535 parameters, and its planning time grows steeply with its subqueries. */
const BUDGET = { parts: 20_000, relations: 200 };

export function clientFilter(maxDepth: number): ClientFilter {
  return { maxDepth, compared: new Set(), used: { parts: 0, relations: 0 } };
}

export function filterField(entity: Entity, name: string, context: FilterContext): FilterField {
  const view = entity.views.find((each) => each.name === name);
  if (view) return { kind: "relation", relation: view.relation, view };
  const proxy = entity.proxies.find((each) => each.name === name);
  if (proxy?.kind === "field") return proxy;

  const allowed = (field: Column | Relation): boolean => !(field.hidden && context.client);
  const [column, relation] = [columnNamed(entity, name), relationNamed(entity, name)];
  // A relation may have taken the name that a column had before it was renamed.
  if (column && allowed(column) && relation?.name !== name) return { kind: "column", column };
  if (relation && allowed(relation)) return { kind: "relation", relation };
  const names = [...entity.columns, ...entity.relations].filter(allowed).map((field) => field.name);
  throw unknownName(entity.name, name, ["and", "or", "not", ...names], context);
}

/** The entries of one level of a filter. `label` names what it filters, which may be a field. */
export function entriesOf(
  filter: unknown,
  label: string,
  context: FilterContext,
  ...field: (Column | Relation)[]
): [string, unknown][] {
  if (filter === null) {
    const remedy = "Leave it out, or use isNull to find missing values.";
    throw new RelataError(
      "BAD_USER_INPUT",
      `The filter on ${label} cannot be null. ${remedy}`,
      about(...field),
    );
  }
  if (!isFilter(filter)) throw malformed(`The filter on ${label} must be an object of conditions.`, context);
  spend("parts", label, context);
  return Object.entries(filter).filter(([, value]) => value !== undefined);
}

export function checkDepth(entity: Entity, depth: number, { client }: FilterContext): void {
  if (!client || depth <= client.maxDepth) return;
  const message = `The filter on ${entity.name} is nested more than ${client.maxDepth} levels deep.`;
  throw new RelataError("LIMIT_EXCEEDED", `${message} Flatten it, or raise limits.inputDepth.`);
}

export function spend(what: keyof typeof BUDGET, label: string, { client }: FilterContext): void {
  if (!client || ++client.used[what] <= BUDGET[what]) return;
  const message = `The filter has more than ${BUDGET[what]} ${what}, the last of them on ${label}.`;
  throw new RelataError("LIMIT_EXCEEDED", `${message} Use "in" to match a list of values.`);
}

export function unknownName(
  label: string,
  name: string,
  choices: readonly string[],
  context: FilterContext,
): Error {
  return malformed(`A filter on ${label} cannot use "${name}".${didYouMean(name, choices)}`, context);
}

export function holdsUndefined(value: unknown): boolean {
  if (Array.isArray(value)) return Array.from(value).some(holdsUndefined);
  return isFilter(value) ? Object.values(value).some(holdsUndefined) : value === undefined;
}

function malformed(message: string, context: FilterContext): Error {
  return context.client ? new RelataError("BAD_USER_INPUT", message) : new ConfigurationError(message);
}

/** A date or a promise has no entries, and would match every row. */
function isFilter(value: unknown): value is Filter {
  return Object.prototype.toString.call(value) === "[object Object]";
}
