import { pruneHistory } from "../history/storage/prune";
import { type Flags, loadConfig } from "./load-config";
import { say } from "./terminal";
import { withDatabase } from "./with-database";

export async function prune(flags: Flags & { before: string }): Promise<void> {
  let reported = Date.now();
  const onProgress = (revisions: number): void => {
    if (Date.now() - reported < 2_000) return;
    reported = Date.now();
    say(`${revisions} revisions so far…`);
  };
  const { before } = flags;
  const { revisions } = await withDatabase(await loadConfig(flags), (database) =>
    pruneHistory(database, { before, onProgress }),
  );
  process.stdout.write(
    `Pruned ${revisions} ${revisions === 1 ? "revision" : "revisions"} from before ${before}.\n`,
  );
}
