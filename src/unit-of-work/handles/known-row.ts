import { HistoricalRow } from "../../loading/reader";
import type { Row } from "../../loading/row";
import type { Entity } from "../../model/model";
import { badInput } from "../state/refusals";
import { isRetired } from "../state/user-code";
import type { Work } from "../work";

/** The row behind an object, or nothing for an object that could become one. */
export function knownRow(work: Work, object: unknown, entity?: Entity): Row | undefined {
  if (typeof object !== "object" || object === null) {
    throw new TypeError(`Expected a row, but got ${object === null ? "null" : typeof object}.`);
  }
  if (object instanceof Promise) throw new TypeError("Expected a row, but got a promise. Await it first.");
  const row = work.state.rows.rowOf(object);
  if (!row && isRetired(object)) {
    throw new TypeError("This row belongs to an operation that has ended. Get it again with uow.get.");
  }
  // Only a client's `asOf` brings such a row to a resolver, so it is the client who can mend it.
  if (row instanceof HistoricalRow) {
    throw badInput(
      `This field works on the present ${row.entity.name} only. Leave it out, or ask without asOf.`,
    );
  }
  if (row && entity && row.entity !== entity) {
    throw new TypeError(`Expected a ${entity.name}, but got a ${row.entity.name}.`);
  }
  return row;
}

export function requireRow(work: Work, object: unknown): Row {
  const row = knownRow(work, object);
  if (!row) {
    throw new TypeError(
      "This object is not a row of this operation. Get it with uow.get, or make it with uow.create.",
    );
  }
  return row;
}
