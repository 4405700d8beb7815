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
 *   ["Revision",["17",["Task",[4]]]]  that revision in a row's `_history`, where it has fewer changes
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
  return encode(partsOf(identify(row, execution)));
}

/** The id of the present row that holds these values. */
export function idOfValues(entity: Entity, rawOf: (column: Column) => Raw): string {
  const key = nodeKeyOf(entity).map((column) => decodeForClient(column, rawOf(column)));
  return encode(partsOf({ type: entity.name, key }));
}

export function idOfRevision({ id, about }: Revision, execution: ExecutionContext): string {
  // A row with no id has nothing to be named by, and yet its revisions must not be taken for another row's.
  const row = about && (isNode(about.entity) ? partsOf(identify(about, execution)) : randomUUID());
  return encode(partsOf({ type: REVISION_TYPE, key: row ? [id, row] : [id] }));
}

function identify(row: Row, execution: ExecutionContext): GlobalId {
  const { entity } = row;
  const key = nodeKeyOf(entity).map((column) => valueOf(row, column));
  const missing = nodeKeyOf(entity).find((_, n) => key[n] === null);
  if (missing) throw new Error(`This ${entity.name} has no global id, because its ${missing.name} is null.`);
  return { type: entity.name, key, asOf: execution.momentOf(row) };
}

function partsOf({ type, key, asOf }: GlobalId): unknown[] {
  if (!asOf) return [type, key];
  return [type, key, asOf.revision == null ? { time: asOf.time } : { revision: asOf.revision }];
}

function encode(parts: unknown[]): string {
  return Buffer.from(stringifyJson(parts)).toString("base64url");
}

/** Gives nothing for a text that this file cannot have written. */
export function decodeId(text: string): GlobalId | undefined {
  try {
    const id = fromParts(parseJson(Buffer.from(text, "base64url").toString()));
    // Buffer skips what is not base64, so a damaged id could otherwise pass.
    return id && encode(partsOf(id)) === text ? id : undefined;
  } catch {
    return undefined;
  }
}

export function fromParts(parts: unknown): GlobalId | undefined {
  const [type, key, asOf] = Array.isArray(parts) ? (parts as unknown[]) : [];
  if (typeof type !== "string" || !Array.isArray(key) || key.includes(null)) return undefined;
  return asOf === undefined || isMoment(asOf) ? { type, key, asOf } : undefined;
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
