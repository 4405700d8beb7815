import { megabytes, range } from "../harness/numbers";
import type { Database } from "../harness/postgres";
import type { MemoryUse } from "../harness/probe";
import { format, printTable, progress } from "../harness/report";
import { STORE_TRACKS } from "../music/data";
import type { Workload } from "../music/workload";
import { editOneTrack, readArtists, replaceLines } from "../music/workloads";
import { withContenders } from "./contenders";
import { relataOf, type Part } from "./part";
import { interleave, openLane, send } from "./rounds";

const CLIENTS = 8;
const READINGS = 5;

/** The first reading is the baseline: by then caches are full and hot code is compiled. */
export const memory: Part = async (run) => {
  const relata = relataOf(run);
  if (!relata) return;
  const requests = run.quick ? 200 : 6000;
  progress(`Memory over ${format(READINGS * requests)} requests`);
  return withContenders(run.postgres, [relata], STORE_TRACKS, async ([contender]) => {
    const lane = await openLane(contender, CLIENTS, () => mixed(contender.database));
    const readings: MemoryUse[] = [];
    await interleave([lane], READINGS, async () => {
      await send(lane, { requests, ms: Infinity });
      readings.push(await contender.server.memory());
    });
    printTable(
      `Memory after a garbage collection (${relata.title})`,
      ["Requests", "Heap, MB", "Resident, MB"],
      readings.map(({ heap, resident }, index) => [
        (index + 1) * requests,
        megabytes(heap),
        megabytes(resident),
      ]),
    );
  });
};

/** Of ten requests, six edit a playlist, one replaces invoice lines and three read. */
async function mixed(database: Database): Promise<Workload> {
  const edit = await editOneTrack(database, 100);
  const lines = await replaceLines(database, 3);
  const read = await readArtists(database, 1);
  const cycle = [...range(3).flatMap(() => [edit, edit, read]), lines];
  let sent = 0;
  return {
    next: () => cycle[sent++ % cycle.length].next(),
    checkState: () => edit.checkState().then(() => lines.checkState()),
  };
}
