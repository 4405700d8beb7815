import { randomUUID } from "node:crypto";
import { RelataError } from "../../errors/errors";
import type { AsOf, Revision } from "../../history/history-reader";
import type { Row } from "../../loading/row";
import type { Raw } from "../../model/column-facts";
import type { Column, Entity } from "../../model/model";
import { isNode, nodeKeyOf } from "../../model/relay";
import { decodeForClient } from "../../sql/values/codecs";
import { parseJson, stringifyJson } from "../../sql/values/exact-json";
import type { ExecutionContext } from "../context/execution-context";
import { valueOf } from "../outputs/columns";

/*
 * Relay keeps every object in one map, by its `id` alone. So two objects may share an id only if all their fields
 * are the same, and an id holds whatever sets its object apart. It is this JSON, as base64url:
 *
 *   ["Task",[4]]                      a row
 *   ["Task",[4],{"revision":"17"}]    that row in the past
 *   ["Revision",["17"]]               a revision
 *   ["Revision",["17","WyJUYX…"]]     that revision in a row's `_history`, where it has fewer changes
 */

export const REVISION_TYPE = "Revision";

export interface GlobalId {
  /** With inheritance, the interface. */
  readonly type: string;
  /** As clients see these values, and as a `key` argument takes them. */
  readonly key: readonly unknown[];
  readonly asOf?: AsOf | undefined;
}

/** For a row of a `Node` type. */
export function idOfRow(row: Row, execution: ExecutionContext): string {
  const columns = nodeKeyOf(row.entity);
  const key = columns.map((column) => valueOf(row, column));
  if (key.includes(null)) {
    const fields = columns.map(({ name }) => name).join(" and ");
    throw new Error(`This ${row.entity.name} has no global id, because it lacks a value for ${fields}.`);
  }
  return encodeId({ type: row.entity.name, key, asOf: execution.momentOf(row) });
}

/** The id of the present row that holds these values. */
export function idOfValues(entity: Entity, rawOf: (column: Column) => Raw): string {
  const key = nodeKeyOf(entity).map((column) => decodeForClient(column, rawOf(column)));
  return encodeId({ type: entity.name, key });
}

export function idOfRevision({ id, about }: Revision, execution: ExecutionContext): string {
  if (!about) return encodeId({ type: REVISION_TYPE, key: [id] });
  // A row with no id has nothing to be named by, and yet its revisions must not be taken for another row's.
  const row = isNode(about.entity) ? idOfRow(about, execution) : randomUUID();
  return encodeId({ type: REVISION_TYPE, key: [id, row] });
}

function encodeId({ type, key, asOf }: GlobalId): string {
  const moment = asOf && (asOf.revision == null ? { time: asOf.time } : { revision: asOf.revision });
  return Buffer.from(stringifyJson(moment ? [type, key, moment] : [type, key])).toString("base64url");
}

/** Gives nothing for a text that `encodeId` cannot have written. */
export function decodeId(text: string): GlobalId | undefined {
  try {
    const [type, key, asOf] = parseJson(Buffer.from(text, "base64url").toString()) as unknown[];
    if (typeof type !== "string" || !Array.isArray(key) || key.includes(null)) return undefined;
    if (asOf !== undefined && !isMoment(asOf)) return undefined;
    const id = { type, key, asOf };
    // Buffer skips what is not base64, so a damaged id could otherwise pass.
    return encodeId(id) === text ? id : undefined;
  } catch {
    return undefined;
  }
}

function isMoment(value: unknown): value is AsOf {
  const { revision, time } = (value ?? {}) as Record<string, unknown>;
  return typeof (revision ?? time) === "string";
}

/** The same for a hidden type as for one that does not exist. */
export function badId(): RelataError {
  return new RelataError(
    "BAD_USER_INPUT",
    '"id" is not a global id of this server. Give the `id` of an object, and not its `rowId`.',
  );
}
