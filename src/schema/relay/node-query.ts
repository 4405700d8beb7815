import type { Revision } from "../../history/history-reader";
import type { Row } from "../../loading/row";
import { RELAY_NAMES } from "../../model/generated-names";
import { entityFor } from "../../model/lookups";
import type { Entity } from "../../model/model";
import { isNode, nodeKeyOf } from "../../model/relay";
import { Wanted } from "../../sql/reads/projection";
import { encodeOperand } from "../../sql/values/codecs";
import { hasHistory } from "../capabilities";
import type { ExecutionContext } from "../context/execution-context";
import { field, type FieldDefinition } from "../definitions";
import { badId, decodeId, fromParts, type GlobalId, REVISION_TYPE } from "./global-ids";

/** An id is no proof of anything: its object is read as a lookup by key would read it, under the same rules. */
export function nodeQuery(history: boolean): FieldDefinition {
  return {
    name: RELAY_NAMES.query,
    type: RELAY_NAMES.interface,
    description: "The object with this global id, or null if there is none.",
    args: [field("id", "ID!", "An object's `id`.")],
    resolve: async (_root, args: { id: string }, execution, info) => {
      const id = decodeId(args.id);
      if (!id) throw badId();
      if (history && id.type === REVISION_TYPE) return loadRevision(id, execution);
      return execution.sourceOf(
        await loadRow(id, history, execution, (entity) => execution.selected.ofRow(entity, info)),
      );
    },
  };
}

async function loadRow(
  { type, key, asOf }: GlobalId,
  history: boolean,
  execution: ExecutionContext,
  wantedOf: (entity: Entity) => Wanted | undefined,
): Promise<Row | null> {
  const entity = entityFor(execution.session.work.model, type)?.entity;
  if (entity?.name !== type || !isNode(entity) || nodeKeyOf(entity).length !== key.length) throw badId();
  if (asOf && !hasHistory(entity, history)) throw badId();

  const values = new Map(nodeKeyOf(entity).map((column, n) => [column, encodeOperand(column, key[n])]));
  const reader = asOf ? await execution.readerAt(asOf, "the id of a past row") : execution.session.reader;
  return reader.byKey(entity, values, undefined, wantedOf(entity));
}

async function loadRevision({ key, asOf }: GlobalId, execution: ExecutionContext): Promise<Revision | null> {
  const [number, rowParts] = key;
  if (asOf || key.length > 2 || typeof number !== "string") throw badId();

  const revision = await (await execution.permittedHistory("the id of a revision")).revision(number);
  if (!revision || rowParts === undefined) return revision;
  const row = fromParts(rowParts);
  const about = row && (await loadRow(row, true, execution, (entity) => new Wanted(nodeKeyOf(entity))));
  return about ? { ...revision, about } : null;
}
