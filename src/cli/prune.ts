import type { PruneLimit } from "../history/feed/prune-feed";
import { pruneHistory } from "../history/storage/prune";
import { type Flags, loadConfig } from "./load-config";
import { say } from "./terminal";
import { withDatabase } from "./with-database";

export interface PruneFlags extends Flags {
  readonly before: string;
  readonly forgetConsumer?: readonly string[];
}

export async function prune(flags: PruneFlags): Promise<void> {
  let reported = Date.now();
  const onProgress = (revisions: number): void => {
    if (Date.now() - reported < 2_000) return;
    reported = Date.now();
    say(`${revisions} revisions so far…`);
  };
  const { before, forgetConsumer: forgetConsumers } = flags;
  const { revisions, heldBy } = await withDatabase(await loadConfig(flags), (database) =>
    pruneHistory(database, { before, forgetConsumers, onProgress }),
  );
  process.stdout.write(
    `Pruned ${revisions} ${revisions === 1 ? "revision" : "revisions"} from before ${before}.\n`,
  );
  if (heldBy) process.stdout.write(`The later ones are kept, ${reasonToKeep(heldBy)}\n`);
}

function reasonToKeep(heldBy: NonNullable<PruneLimit["heldBy"]>): string {
  if (heldBy === "open transaction") {
    return "because a transaction is still writing a revision. Prune again later.";
  }
  if (heldBy === "unfiled capture") {
    return "because no server has yet filed a captured transaction. Start one, and prune again.";
  }
  const name = JSON.stringify(heldBy.consumer);
  return `because the consumer ${name} has yet to handle them. Run it, or pass --forget-consumer ${name}.`;
}
