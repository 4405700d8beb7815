import type { RawRow } from "../../database/connection";
import type { Raw } from "../../model/column-facts";
import { memoize } from "../../model/maps";
import type { Entity, Model } from "../../model/model";
import { WITHHELD } from "../storage/withheld-values";

/** A row's values by `Column.index`. `undefined` stands for a column that its image lacks. */
export type Image = readonly Raw[];

/** A row of `relata.captured_write`, in the terms of today's model. */
export interface StagedWrite {
  readonly entity: Entity;
  /** `lookup` holds rows that were only read, in `newRows`. A `gap` stands for writes that were not staged. */
  readonly kind: "rows" | "lookup" | "failed lookup" | "gap";
  readonly byServer: boolean;
  readonly oldRows: readonly Image[];
  readonly newRows: readonly Image[];
}

/** The size of the images in the row `w`, which is known without reading them. */
export const STAGED_BYTES =
  "(coalesce(pg_column_size(w.old_rows), 0) + coalesce(pg_column_size(w.new_rows), 0))";

/** What `readStagedWrite` takes, of the row `w`. Where `fits` does not hold, written rows are read as a gap. */
export function stagedFields(fits: string): string {
  const images = (column: string): string => `CASE WHEN ${fits} THEN to_json(w.${column}) END`;
  return `w.relation::oid, (
      SELECT json_build_array(nspname, relname) FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
      WHERE c.oid = w.relation),
    CASE WHEN w.kind = 'rows' AND NOT (${fits}) THEN 'gap' ELSE w.kind END, w.origin, to_json(w.layout),
    ${images("old_rows")}, ${images("new_rows")}`;
}

/** Gives nothing for a table that this server does not serve. */
export function readStagedWrite(model: Model, fields: RawRow): StagedWrite | undefined {
  const [oid, name, storedKind, origin, layout, oldRows, newRows] = fields;
  const entity =
    entitiesByTable(model).get(String(oid)) ?? entitiesByTable(model).get(listIn(name).join("\0"));
  if (!entity) return undefined;
  const write = { entity, byServer: origin === "server", kind: storedKind as StagedWrite["kind"] };
  const read = imageReader(entity, listIn(layout));
  const [before, after] = [oldRows, newRows].map((images) => listIn(images).map(read));
  if (before.every(isImage) && after.every(isImage)) return { ...write, oldRows: before, newRows: after };
  return { ...write, kind: write.kind === "rows" ? "gap" : "failed lookup", oldRows: [], newRows: [] };
}

/** By oid, which outlives a rename, and by name, which outlives a table that is made anew. */
const entitiesByTable = memoize(
  ({ entities }: Model) =>
    new Map(
      entities.flatMap((entity): [string, Entity][] => [
        [String(entity.oid), entity],
        [`${entity.schema}\0${entity.table}`, entity],
      ]),
    ),
);

function listIn(json: Raw): string[] {
  return json === null ? [] : (JSON.parse(json) as string[]);
}

function isImage(image: Image | undefined): image is Image {
  return image !== undefined;
}

/** Each entry of `layout` is a column's number, negative if it is withheld, and its name. */
function imageReader(entity: Entity, layout: readonly string[]): (text: string) => Image | undefined {
  const numbers = layout.map((entry) => parseInt(entry));
  const names = layout.map((entry) => entry.slice(entry.indexOf(" ") + 1));
  const places = entity.columns.map(({ sqlName, number }) => {
    if (names.includes(sqlName)) return names.indexOf(sqlName);
    const renamed = numbers.findIndex((each) => Math.abs(each) === number);
    return entity.columns.some((column) => column.sqlName === names[renamed]) ? -1 : renamed;
  });
  const hasKey = entity.primaryKey.every(({ index }) => numbers[places[index]] >= 0);
  return (text) => {
    const values = parseRecord(text);
    // The layout was read from a snapshot, which can be older than the table.
    if (!hasKey || values.length !== layout.length) return undefined;
    return places.map((n) => (numbers[n] < 0 && values[n] !== null ? WITHHELD + values[n] : values[n]));
  };
}

/** Reads PostgreSQL's text of a row, such as `(1,,"a ""b""")`. */
function parseRecord(text: string): Raw[] {
  const values: Raw[] = [];
  for (let start = 1; start < text.length;) {
    const isQuoted = text[start] === '"';
    const end = isQuoted ? endOfQuoted(text, start) : endOfPlain(text, start);
    if (isQuoted) values.push(text.slice(start + 1, end - 1).replace(/(["\\])\1/g, "$1"));
    else values.push(end === start ? null : text.slice(start, end));
    start = end + 1;
  }
  return values;
}

function endOfPlain(text: string, start: number): number {
  const comma = text.indexOf(",", start);
  return comma < 0 ? text.length - 1 : comma;
}

function endOfQuoted(text: string, start: number): number {
  let quote = text.indexOf('"', start + 1);
  while (text[quote + 1] === '"') quote = text.indexOf('"', quote + 2);
  return quote + 1;
}
