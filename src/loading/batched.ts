import DataLoader from "dataloader";
import { entryOf } from "../model/maps";

/**
 * Gathers the keys of one tick into one call of `load`. Equal keys share a promise, so a thousand rows
 * that point at ten parents cost ten. Nothing is kept between batches: an early answer for some keys
 * would split the batches of the fields below them.
 */
export function batched<Key, Value>(
  load: (keys: readonly Key[]) => Promise<Value[]>,
): (key: Key) => Promise<Value> {
  let waiting = new Map<Key, Promise<Value>>();
  const loader = new DataLoader<Key, Value>(
    (keys) => {
      waiting = new Map();
      return load(keys);
    },
    { cache: false },
  );
  return (key) => entryOf(waiting, key, () => loader.load(key));
}
