import fs from "node:fs";
import path from "node:path";
import { scratchFolder } from "../support/cli";
import { eventually } from "../support/waiting";

export const sql = `
  CREATE TABLE playlist (id int PRIMARY KEY);
  CREATE TABLE song (id serial PRIMARY KEY, playlist_id int NOT NULL REFERENCES playlist, title text NOT NULL);
  INSERT INTO playlist VALUES (1), (2)`;

export const SONGS = "SELECT title FROM song ORDER BY id";
export const COUNT = "{ songs { totalCount } }";

/** One field for each title. So by the time that a later title's hook runs, the earlier ones are written. */
export const addSongs = (titles: string[], playlist = 1) =>
  `mutation { ${titles.map(
    (title, n) =>
      `f${n}: appendPlaylistSongs(key: { id: ${playlist} }, items: [{ create: { title: "${title}" } }]) { playlist { id } }`,
  )} }`;

/** A configuration whose hook throws at the song "throw", and waits at the song "hold" until it is released. */
export function withHook(options: object = {}) {
  const folder = scratchFolder();
  const [reached, released] = ["reached", "released"].map((name) => path.join(folder, name));
  return {
    config: `
      import fs from "node:fs";
      import { setTimeout as sleep } from "node:timers/promises";
      async function beforeAppend({ item }) {
        if (item.title === "throw") throw new Error("the hook broke");
        if (item.title !== "hold") return;
        fs.writeFileSync(${JSON.stringify(reached)}, "");
        while (!fs.existsSync(${JSON.stringify(released)})) await sleep(10);
      }
      export default { ...${JSON.stringify(options)}, rules: { Playlist: { relations: { songs: { beforeAppend } } } } };`,
    reached: () => eventually(() => fs.accessSync(reached)),
    release: () => fs.writeFileSync(released, ""),
  };
}
