import assert from "node:assert/strict";
import { range } from "../harness/numbers";
import type { Database } from "../harness/postgres";
import { APPEND_TRACKS, REMOVE_TRACKS, REPLACE_TRACKS } from "./documents";
import type { Exchange } from "./workload";

const NAME = "Measured";

/**
 * A playlist as it should be. Its tracks are a window that slides round the catalogue: edits never
 * cancel out, so a contender that skipped one would be left with the wrong rows.
 */
export class Playlist {
  private start = 0;

  private constructor(
    private readonly database: Database,
    readonly id: number,
    private readonly catalogueSize: number,
    public size: number,
  ) {}

  static async create(database: Database, size: number): Promise<Playlist> {
    const [{ id, tracks }] = await database.rows<{ id: number; tracks: number }>(
      "INSERT INTO playlist (name) VALUES ($1) RETURNING id, (SELECT max(id) FROM track) AS tracks",
      [NAME],
    );
    await database.rows("INSERT INTO playlist_track SELECT $1, generate_series(1, $2::int)", [id, size]);
    return new Playlist(database, id, tracks, size);
  }

  /** Appends the `count` tracks after the window. */
  append(count: number): Exchange {
    const items = this.trackIds(this.size, count).map((id) => ({ connect: { id } }));
    this.size += count;
    return this.exchange(APPEND_TRACKS, items);
  }

  /** Removes the window's first `count` tracks. */
  remove(count: number): Exchange {
    const items = this.trackIds(0, count).map((id) => ({ id }));
    this.start += count;
    this.size -= count;
    return this.exchange(REMOVE_TRACKS, items);
  }

  /** Replaces the list by one of the same size, half of it new. */
  replaceHalf(): Exchange {
    this.start += this.size / 2;
    const items = this.trackIds(0, this.size).map((id) => ({ connect: { id } }));
    return this.exchange(REPLACE_TRACKS, items, { tracks: { totalCount: this.size } });
  }

  async checkState(): Promise<void> {
    const links = await this.database.rows<{ id: number }>(
      "SELECT track_id AS id FROM playlist_track WHERE playlist_id = $1 ORDER BY 1",
      [this.id],
    );
    const expected = this.trackIds(0, this.size).sort((a, b) => a - b);
    assert.ok(links.map(({ id }) => id).join() === expected.join(), "A playlist holds the wrong tracks.");
  }

  private trackIds(offset: number, count: number): number[] {
    return range(count, this.start + offset).map((index) => 1 + (index % this.catalogueSize));
  }

  private exchange(query: string, items: object[], selected: object = {}): Exchange {
    return {
      request: { query, variables: { id: this.id, items } },
      data: { edit: { playlist: { id: this.id, name: NAME, ...selected } } },
      writes: true,
    };
  }
}
