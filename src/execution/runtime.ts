import type { GraphQLSchema } from "graphql";
import type { Logger } from "pino";
import type { Claims } from "../api/hooks";
import type { Database } from "../database/database";
import type { CallerSettings } from "../database/transactions/caller-settings";
import type { History } from "../history/history";
import type { HistoryPermission } from "../history/history-reader";
import type { MemoryBudget } from "../memory/budget";
import type { Model } from "../model/model";
import type { Documents } from "./documents/documents";
import type { InFlight } from "./in-flight";
import type { Limits } from "./limits";

/** What all operations of one server share. */
export interface Runtime {
  readonly limits: Limits;
  readonly log: Logger;
  readonly database: Database;
  readonly model: Model;
  readonly schema: GraphQLSchema;
  readonly history: History | undefined;
  /** False when the role may not have the table of idempotency keys. */
  readonly storesKeys: boolean;
  readonly inFlight: InFlight;
  readonly documents: Documents;
  readonly memory: MemoryBudget;
  /** From `auth.settings`. */
  readonly settingsFor: ((claims: Claims) => Promise<CallerSettings>) | undefined;
  mayReadHistory(claims: Claims): Promise<HistoryPermission>;
}
