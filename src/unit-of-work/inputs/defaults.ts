import type { Raw } from "../../model/column-facts";
import { isFixedByDefault } from "../../model/lookups";
import type { Column, Entity, Relation } from "../../model/model";
import type { Editor } from "../edits/editor";
import { columnsWithDefault, type RuleValues } from "../state/value-rules";
import type { Work } from "../work";
import type { Key, RowInput } from "./row-input";

// A `default` rule applies before anything is looked up, because it may be part of a key. With a tenant's id as the
// default of `orgId`, `connectOrCreate: { name: "bug" }` must find that tenant's label, and no other.

/** Who makes the row, and for which relation. */
interface Creation {
  readonly work: Work;
  readonly editor: Editor;
  readonly entity: Entity;
  readonly relation?: Relation;
}

const NO_DEFAULTS: RuleValues = new Map();

/** An input is looked at several times before its row is made, and must get the same values each time. */
const evaluated = new WeakMap<RowInput, RuleValues>();

export function hasDefaults(entity: Entity): boolean {
  return columnsWithDefault(entity).length > 0;
}

/** The input's own columns, and the defaults of those that it leaves out. */
export async function withDefaults(creation: Creation, input: RowInput): Promise<ReadonlyMap<Column, Raw>> {
  if (!hasDefaults(creation.entity)) return input.columns;
  const defaults =
    evaluated.get(input) ?? (await creation.work.valueRules.evaluate("default", leftOut(creation, input)));
  evaluated.set(input, defaults);
  return new Map([...defaults, ...input.columns]);
}

/** What `withDefaults` found, for the row that is now made. Another row from the same input gets new values. */
export function takeDefaults(input: RowInput): RuleValues {
  const defaults = evaluated.get(input) ?? NO_DEFAULTS;
  evaluated.delete(input);
  return defaults;
}

/** Adds to each key that is not whole the columns which only a default can set, where a unique key lacks them. */
export async function completeKeys(
  { work, entity }: Pick<Creation, "work" | "entity">,
  keys: readonly Key[],
  isWhole: (key: Key) => boolean,
): Promise<readonly Key[]> {
  const missing = keys.map((key) => (isWhole(key) ? [] : fixedColumnsBeside(entity, key)));
  const defaults = await work.valueRules.evaluate("default", [...new Set(missing.flat())]);
  return keys.map(
    (key, n) => new Map([...[...defaults].filter(([column]) => missing[n].includes(column)), ...key]),
  );
}

function fixedColumnsBeside({ uniqueKeys }: Entity, key: Key): Column[] {
  return uniqueKeys
    .filter(({ columns }) => columns.some((column) => key.has(column)))
    .flatMap(({ columns }) => columns.filter((column) => isFixedByDefault(column) && !key.has(column)));
}

/** A link gives its foreign key, but a caller cannot get round a read-only default by way of one. */
function leftOut({ editor, entity, relation }: Creation, { columns, references }: RowInput): Column[] {
  const links = [
    ...(relation?.kind === "children" ? [relation] : []),
    ...references.map((reference) => reference.relation).filter(({ kind }) => kind === "parent"),
  ];
  const isLinked = (column: Column): boolean =>
    links.some(
      ({ foreignKey, readOnly }) =>
        foreignKey.linkingColumns.includes(column) && (readOnly || !column.readOnly || !editor.byCaller),
    );
  const label = entity.inheritance && columns.get(entity.inheritance.discriminator);
  const applies = ({ subtypes }: Column): boolean =>
    subtypes?.some((subtype) => subtype.label === label) ?? true;
  return columnsWithDefault(entity).filter(
    (column) => !columns.has(column) && !isLinked(column) && applies(column),
  );
}
