import type { Validate, Violation } from "../../api/sources";
import type { RelataError } from "../../errors/errors";
import { Placeholder, type Row } from "../../loading/row";
import type { Column, Entity } from "../../model/model";
import { badInput } from "../state/refusals";
import type { Store } from "../store/store";
import { readUnread } from "../store/unread-columns";
import { classObject, columnsOfSubtype } from "./class-objects";

/**
 * Checks rows against class-validator's rules, once each. It comes before row hooks and listeners, since a rule
 * on a password is about the password and not about its hash.
 */
export class Validation {
  private readonly checked = new Set<Row>();

  constructor(private readonly store: Store) {}

  async checkDue(): Promise<void> {
    const { pending, reverting } = this.store.state;
    for (const entity of reverting ? [] : pending.entities()) {
      const validate = entity.behaviour?.validate;
      if (!validate || !entity.target) continue;
      const due = pending.of(entity).filter((row) => row.visible && !this.checked.has(row));
      await readUnread(
        this.store,
        due.filter((row) => judgedPaths(row).length > 0),
      );
      for (const row of due) {
        this.checked.add(row);
        await check(row, validate);
      }
    }
  }
}

async function check(row: Row, validate: Validate): Promise<void> {
  const paths = judgedPaths(row);
  if (paths.length === 0) return;
  const faults = faultsIn(await validate(classObject(row, row.values))).filter(({ path }) =>
    paths.some((judged) => `${path}.`.startsWith(`${judged}.`)),
  );
  if (faults.length > 0) throw invalid(row.entity, faults);
}

function judgedPaths(row: Row): string[] {
  return columnsOfSubtype(row)
    .filter((column) => isJudged(row, column))
    .flatMap(({ property }) => property?.path.join(".") ?? []);
}

/** An old value that breaks a rule blocks no other change, and what is still to be filled in is not missing. */
function isJudged({ values, stored }: Row, column: Column): boolean {
  const cell = values[column.index];
  if (cell instanceof Placeholder || column.managed) return false;
  if (stored) return cell !== stored[column.index];
  const isLeftToOthers =
    column.hasDefault || (column.hidden && !column.writeOnly) || column.readOnly || column.updateOnly;
  return cell !== undefined || !isLeftToOthers;
}

/** A listener may call `validateOrReject`, which throws a list of these. Anything else is passed on as it is. */
export function explainRejection(entity: Entity, thrown: unknown): unknown {
  const isViolation = (each: unknown): each is Violation => each instanceof Object && "property" in each;
  const faults = Array.isArray(thrown) && thrown.every(isViolation) ? faultsIn(thrown) : [];
  return faults.length > 0 ? invalid(entity, faults) : thrown;
}

interface Fault {
  /** Of the property: `address.city`. */
  readonly path: string;
  readonly message: string;
}

function faultsIn(violations: readonly Violation[], outer = ""): Fault[] {
  return violations.flatMap(({ property = "", constraints = {}, children = [] }) => [
    ...Object.values(constraints).map((message) => ({ path: outer + property, message })),
    ...faultsIn(children, `${outer}${property}.`),
  ]);
}

function invalid(entity: Entity, faults: readonly Fault[]): RelataError {
  const columnAt = (path: string): Column | undefined =>
    entity.columns.find(({ property }) => property?.path.join(".") === path);
  const sentences = faults.map(({ path, message }) => {
    const field = columnAt(path)?.name ?? path;
    return `${entity.name}.${field} is not valid: ${message.replace(/\.$/, "")}.`;
  });
  const paths = new Set(faults.map(({ path }) => path));
  const column = paths.size === 1 ? columnAt(faults[0].path) : undefined;
  return badInput(sentences.join(" "), ...(column ? [column] : []));
}
