import type { AsOf } from "../../history/history-reader";
import type { PageArguments } from "../../loading/reader";
import { entityTypes } from "../../model/generated-names";
import type { Entity } from "../../model/model";
import { encodeKey, incompleteKey, wholeKeys } from "../../sql/values/keys";
import { completeKeys } from "../../unit-of-work/inputs/defaults";
import type { Key } from "../../unit-of-work/inputs/row-input";
import { hasHistory, isAddressable, may } from "../capabilities";
import { field, type FieldDefinition, type Maybe, present } from "../definitions";
import { connectionArguments, LazyConnection } from "../outputs/connections";

interface LookupArguments {
  readonly key: object;
  readonly asOf?: AsOf | null;
}

export function entityQueries(entity: Entity, history: boolean): FieldDefinition[] {
  return present([
    isAddressable(entity) && lookupQuery(entity, history),
    pageQuery(entity),
    deletedQuery(entity),
  ]);
}

function lookupQuery(entity: Entity, history: boolean): FieldDefinition {
  return {
    name: entity.singular,
    type: entity.name,
    description: `The ${entity.name} with this key, or null if there is none.`,
    args: present([
      field("key", `${entityTypes(entity.name).key}!`, `Which ${entity.name}.`),
      hasHistory(entity, history) &&
        field("asOf", "AsOf", "Read the row, and all that is reached through it, as it was at this moment."),
    ]),
    resolve: async (_root, { key, asOf }: LookupArguments, execution, info) => {
      const past = asOf && (await execution.readerAt(asOf, `${entity.singular}(asOf:)`));
      const isWhole = (given: Key): boolean => wholeKeys(entity, given).length > 0;
      const given = encodeKey(entity, key);
      const [values] = isWhole(given)
        ? [given]
        : await completeKeys({ work: execution.session.work, entity }, [given], isWhole);
      if (!isWhole(values)) throw incompleteKey(entity);
      const reader = past ?? execution.session.reader;
      return execution.sourceOf(
        await reader.byKey(entity, values, [...given.keys()], execution.selected.ofRow(entity, info)),
      );
    },
  };
}

function pageQuery(entity: Entity): FieldDefinition {
  return {
    name: entity.plural,
    type: `${entityTypes(entity.name).connection}!`,
    description: `A page of ${entity.name} rows${entity.primaryKey.length > 0 ? ", by default in key order" : ""}.`,
    args: connectionArguments(entity),
    resolve: (_root, args: PageArguments, execution, info) =>
      new LazyConnection(
        execution.session.reader,
        { entity },
        args,
        execution.selected.ofPage({ entity }, info),
      ),
  };
}

function deletedQuery(entity: Entity): Maybe<FieldDefinition> {
  const name = may("update", entity) ? entity.trash?.list : undefined;
  if (name === undefined) return undefined;
  return {
    ...pageQuery(entity),
    name,
    description: `A page of the deleted ${entity.name} rows that you may restore.`,
    resolve: async (_root, args: PageArguments, execution, info) =>
      new LazyConnection(
        await execution.session.work.readers.ofDeleted(entity),
        { entity },
        args,
        execution.selected.ofPage({ entity }, info),
      ),
  };
}
