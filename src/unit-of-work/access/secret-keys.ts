import type { AccessRule, Verdict } from "../../api/access";
import { StatementError } from "../../database/statement-error";
import { RelataError } from "../../errors/errors";
import { guardedColumns } from "../../model/field-access";
import { memoize, PairMap } from "../../model/maps";
import type { Entity } from "../../model/model";
import { reachOf, type RuleReach } from "../../sql/filters/foreseen";
import type { State } from "../state/state";
import { type Demand, refusalOf } from "./demands";
import type { Judging } from "./judging";
import { failingAsPlanned } from "./planned-rows";

// A new row is judged once it is stored, so its constraints answer first. A caller who may create no member could
// try one with a colleague's email, and tell from UNIQUE_VIOLATION in place of FORBIDDEN that it is taken. So a row
// with a guarded key is also judged ahead of its insert. A trigger may yet make it pass, so that verdict refuses
// nothing by itself: it only says what to answer if the write fails.

/** The classes of SQLSTATE that say nothing about the values. */
const UNRELATED_FAILURE = /^(08|40|53|55|57)/;

const guardedKeyColumns = memoize((entity: Entity) =>
  guardedColumns(entity).filter(
    (column) => column.inUniqueIndex || entity.uniqueKeys.some(({ columns }) => columns.includes(column)),
  ),
);

export async function keepingKeysSecret(work: Judging, write: () => Promise<void>): Promise<void> {
  const doomed = work.permissions.restricted ? await foreseenRefusal(work) : undefined;
  try {
    await write();
  } catch (error) {
    const isAnswer =
      error instanceof RelataError ||
      (error instanceof StatementError && !UNRELATED_FAILURE.test(error.cause.code ?? ""));
    throw doomed && isAnswer ? refusalOf(doomed) : error;
  }
}

async function foreseenRefusal(work: Judging): Promise<Demand | undefined> {
  const { permissions } = work;
  const demands = permissions
    .demandsOnNewRows()
    .filter(({ row }) =>
      guardedKeyColumns(row.entity).some((column) => permissions.readable(column) !== true),
    );
  const groups = new PairMap<AccessRule, Entity, Demand[]>();
  for (const each of demands) if (each.rule) groups.entry(each.rule, each.row.entity, () => []).push(each);
  await permissions.verdicts.ask([...groups.keys()]);
  const failing = [...groups].flatMap(([rule, byEntity]) =>
    [...byEntity].map(([entity, group]) => failingAmong(work, entity, permissions.verdicts.of(rule), group)),
  );
  return (await Promise.all(failing)).flat().at(0);
}

async function failingAmong(
  { store, state }: Judging,
  entity: Entity,
  verdict: Verdict,
  demands: readonly Demand[],
): Promise<Demand[]> {
  const { columns, hops } = reachOf(entity, verdict);
  if (columns.length === 0 || hops.some((hop) => mayLeadToNewRows(state, entity, hop))) return [];
  return failingAsPlanned(store.connection, entity, verdict, columns, demands);
}

/** Rows that come with a new one may be what admits it. Its like cannot, in a stored row's collection. */
function mayLeadToNewRows(
  { pending }: State,
  judged: Entity,
  { relation, isFirst }: RuleReach["hops"][number],
): boolean {
  const { kind, target, foreignKey } = relation;
  const hasNewRows = (entity: Entity): boolean => pending.of(entity).some(({ stored }) => !stored);
  if (kind === "parent") return hasNewRows(target);
  return isFirst || (target !== judged && hasNewRows(foreignKey.child));
}
