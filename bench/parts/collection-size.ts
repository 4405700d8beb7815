import { median } from "../harness/numbers";
import { printTable, progress } from "../harness/report";
import { editOneTrack } from "../music/workloads";
import { withContenders } from "./contenders";
import { profiled, relataOf, type Part } from "./part";
import { interleave, openLane, send } from "./rounds";

const SMALL = 100;
const LARGE = 100_000;

/** One server edits a small and a large playlist by turns. */
export const collectionSize: Part = async (run) => {
  const relata = relataOf(run);
  if (!relata) return;
  progress("One-item edit of 100 and of 100,000 tracks");
  return withContenders(run.postgres, [relata], LARGE + 100, async ([contender]) => {
    const lanes = [
      await openLane(contender, 1, () => editOneTrack(contender.database, SMALL)),
      await openLane(contender, 1, () => editOneTrack(contender.database, LARGE)),
    ];
    await interleave(lanes, 1, (lane) => send(lane, { requests: run.quick ? 4 : 500, ms: 1000 }));
    await profiled(run, "collection-size", [contender], () =>
      interleave(lanes, run.quick ? 1 : 6, async (lane) =>
        lane.samples.push(...(await send(lane, { requests: 100, ms: 300 }))),
      ),
    );
    const [small, large] = lanes.map(({ samples }) => median(samples));
    printTable(
      `Append or remove one track (${relata.title})`,
      ["Tracks in the playlist", "Median ms"],
      [
        [SMALL, small],
        [LARGE, large],
      ],
    );
  });
};
