import { columnNamed, isToOne, relationNamed } from "../../model/lookups";
import type { CollectionRelation, Entity, Relation } from "../../model/model";
import { encode } from "../../sql/values/codecs";
import { encodeKey } from "../../sql/values/keys";
import { badInput } from "../state/refusals";
import type { Work } from "../work";
import { addProxy } from "./proxy-values";
import { type CollectionInput, emptyInput, finishInput, type ItemInput, type RowInput } from "./row-input";

// GraphQL has checked the shapes. An optional part may be null as well as absent.

export type Data = Readonly<Record<string, unknown>>;

interface ItemArgument {
  readonly connect?: Data | null;
  readonly create?: Data | null;
  readonly connectOrCreate?: Data | null;
  readonly update?: Data | null;
  readonly link?: Data | null;
}

interface EditArgument {
  readonly append?: readonly Data[] | null;
  readonly remove?: readonly Data[] | null;
  readonly replace?: readonly Data[] | null;
}

export function parseData(work: Work, entity: Entity, data: Data, purpose: "create" | "update"): RowInput {
  const input = emptyInput();
  for (const name in data) {
    const value = data[name];
    if (value === undefined) continue;
    const column = columnNamed(entity, name);
    if (column?.name === name) {
      input.columns.set(column, encode(column, value));
      continue;
    }
    const proxy = entity.proxies.find((each) => each.name === name);
    const relation = proxy ? undefined : relationNamed(entity, name);
    if (proxy) addProxy(work, input, proxy, value, encode);
    if (!relation) continue;
    if (isToOne(relation)) {
      input.references.push({
        relation,
        item: value === null ? null : parseItem(work, relation, value),
      });
    } else if (value !== null) {
      input.collections.push(
        parseEdit(work, relation, purpose === "create" ? { append: value as Data[] } : value),
      );
    }
  }
  return finishInput(entity, input);
}

export function parseEdit(
  work: Work,
  relation: CollectionRelation,
  { append, remove, replace }: EditArgument,
): CollectionInput {
  if (replace && (append ?? remove)) {
    throw badInput(
      `replace stands alone in an edit of ${relation.label}. Leave out append and remove.`,
      relation,
    );
  }
  work.status.countItems((append?.length ?? 0) + (remove?.length ?? 0) + (replace?.length ?? 0));
  return {
    relation,
    replace: replace?.map((item) => parseItem(work, relation, item)),
    remove: remove?.map((key) => encodeKey(relation.target, key)),
    append: append?.map((item) => parseItem(work, relation, item)),
  };
}

function parseItem(work: Work, relation: Relation, item: ItemArgument): ItemInput {
  const { target } = relation;
  const { connect, create, connectOrCreate } = item;
  const data = create ?? connectOrCreate;
  if ([connect, create, connectOrCreate].filter(Boolean).length !== 1) {
    throw badInput(
      `An item of ${relation.label} needs exactly one of connect, create and connectOrCreate.`,
      relation,
    );
  }
  const update = item.update ? parseData(work, target, item.update, "update") : undefined;
  const link = item.link
    ? parseData(work, relation.foreignKey.child, item.link, "update").columns
    : undefined;
  if (!data) return { kind: "connect", key: encodeKey(target, connect ?? {}), update, link };
  return {
    kind: create ? "create" : "connectOrCreate",
    input: parseData(work, target, data, "create"),
    update,
    link,
  };
}
