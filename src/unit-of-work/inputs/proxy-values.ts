import { mapKeyOf } from "../../loading/map-key";
import type { Raw } from "../../model/column-facts";
import type { Column, Proxy } from "../../model/model";
import { badInput, duplicateKey } from "../state/refusals";
import type { Work } from "../work";
import { emptyInput, type ItemInput, type RowInput } from "./row-input";

// A proxy's value stands for an edit of its relation. `labelNames: ["bug"]` means
// `labels: { replace: [{ connectOrCreate: { name: "bug" } }] }`, and is handled as that from here on.

/** Clients give values in the scalar form, and users' code in the property form. */
type ToRaw = (column: Column, value: unknown) => Raw;

interface Entry {
  readonly key: unknown;
  readonly value?: unknown;
}

/** Null unlinks a to-one, and leaves a collection as it is. */
export function addProxy(work: Work, input: RowInput, proxy: Proxy, value: unknown, toRaw: ToRaw): void {
  const { name, column } = proxy;
  if (proxy.kind === "field") {
    const { relation } = proxy;
    if (!proxy.writable) {
      throw badInput(`${relation.owner.name}.${name} is read-only. Update ${relation.label}.`);
    }
    input.references.push({ relation, item: value === null ? null : itemWith(column, toRaw(column, value)) });
  } else if (value !== null) {
    const values = value as readonly unknown[];
    work.status.countItems(values.length);
    const replace =
      proxy.kind === "map"
        ? entryItems(proxy, values as readonly Entry[], toRaw)
        : values.map((each) => itemWith(column, toRaw(column, each)));
    input.collections.push({
      relation: proxy.relation,
      replace,
      seenBy: proxy.kind === "map" ? proxy.key : column,
    });
  }
}

function entryItems(
  proxy: Extract<Proxy, { kind: "map" }>,
  given: readonly Entry[],
  toRaw: ToRaw,
): ItemInput[] {
  const { relation, column } = proxy;
  const entries = given.map(({ key, value }) => ({
    key: toRaw(proxy.key, key),
    value: toRaw(column, value ?? null),
  }));
  if (new Set(entries.map(({ key }) => mapKeyOf([proxy.key], [key]))).size < entries.length) {
    throw duplicateKey({ ...relation, keyBy: proxy.key });
  }
  return entries.map(({ key, value }): ItemInput => {
    if (relation.kind === "junction") {
      return { ...itemWith(proxy.key, key), link: new Map([[column, value]]) };
    }
    return {
      kind: "connectOrCreate",
      input: { ...inputOf([proxy.key, key], [column, value]), namedBy: proxy.key },
      update: inputOf([column, value]),
    };
  });
}

/** The row that has this value in a unique column, which is made if it is missing and clients may make one. */
function itemWith(column: Column, value: Raw): ItemInput {
  const input = { ...inputOf([column, value]), namedBy: column };
  const { readOnly, privileges } = column.entity;
  return readOnly || !privileges.insert || column.generated
    ? { kind: "connect", key: input.columns }
    : { kind: "connectOrCreate", input };
}

function inputOf(...columns: [Column, Raw][]): RowInput {
  return { ...emptyInput(), columns: new Map(columns) };
}
