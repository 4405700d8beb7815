import { differAt, type Row } from "../../loading/row";
import { causeIn, checkHookDepth, type Origin } from "../state/origin";
import { hasRowHooks, type State } from "../state/state";
import type { HookCall } from "./hook-call";
import type { HookRunner } from "./hook-runner";

/** Runs `beforeCreate` and `beforeUpdate` for the rows that are about to be written, once for each. */
export class RowHooks {
  private readonly called = new Set<Row>();

  constructor(
    private readonly state: State,
    private readonly runner: HookRunner,
    /** Stands in where no edit is known to have changed the row. */
    private readonly fallback: Origin,
  ) {}

  /** Says whether there was a hook to run. */
  async runDue(): Promise<boolean> {
    const { pending } = this.state;
    const calls = pending
      .entities()
      .filter(hasRowHooks)
      .flatMap((entity) => pending.of(entity).flatMap((row) => this.callFor(row) ?? []));
    if (calls.length === 0) return false;
    await this.runner.run(calls);
    return true;
  }

  private callFor(row: Row): HookCall | undefined {
    const { hooks, columns } = row.entity;
    const [operation, hook] = row.stored
      ? (["update", "beforeUpdate"] as const)
      : (["create", "beforeCreate"] as const);
    const unchanged = row.stored && !row.rewritten && !differAt(row.values, row.stored, columns);
    if (!hooks[hook] || !row.visible || unchanged || this.called.has(row)) return undefined;
    this.called.add(row);
    const origin = this.state.originOf(row) ?? this.fallback;
    const isReverted = this.state.reverting && !origin.cause;
    const cause = causeIn(origin, isReverted ? "revert" : operation);
    checkHookDepth(origin, cause);
    return {
      name: `${row.entity.name}.${hook}`,
      origin,
      cause,
      rows: [row],
      call: (tools, objectOf) => hooks[hook]?.({ ...tools, row: objectOf(row), cause }),
    };
  }
}
