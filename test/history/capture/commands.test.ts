import { useApp } from "../../support/app";
import { runCli } from "../../support/cli";
import { changeUrl } from "../../support/scratch-database";
import { revisionsOf } from "./support";

describe("relata history capture and erase", () => {
  const app = useApp({
    each: true,
    sql: "CREATE TABLE post (id int PRIMARY KEY, title text); INSERT INTO post VALUES (1, 'a')",
  });
  const history = (url: string, ...args: string[]) => runCli(["history", ...args, "--database-url", url]);
  const triggers = async () =>
    (await app.column("SELECT tgname FROM pg_trigger WHERE NOT tgisinternal")).length;

  it("prints a script that changes nothing until it is run, and removes what it made", async () => {
    const { stdout } = await history(app.database.url, "capture", "--print");
    expect(await triggers()).toBe(0);
    await app.run(stdout);
    expect(
      await app.rows(
        "SELECT DISTINCT proowner::regrole, proconfig[1] FROM pg_proc WHERE pronamespace = 'relata'::regnamespace",
      ),
    ).toEqual([[app.database.role, "search_path=pg_catalog, pg_temp"]]);
    await app.run("UPDATE post SET title = 'b'");
    expect((await history(app.database.adminUrl, "capture", "--remove")).code).toBe(0);
    await app.run("UPDATE post SET title = 'c'");
    expect([await triggers(), (await revisionsOf(app)).length]).toEqual([0, 1]);

    expect((await history(app.database.url, "erase", "Post", '{"id": 1}')).stdout).toContain(
      "from 1 revision and",
    );
    expect((await history(app.database.url, "erase", "Post", "id=1")).stderr).toContain("must be JSON");
  });

  it("names the role or the grant that the installer lacks", async () => {
    const { role, url } = app.database;
    expect((await history(url, "capture")).stderr).toContain("Only the owner of public.post");
    const owner = `${role}_owner`;
    await app.run(`CREATE ROLE ${owner} LOGIN NOINHERIT PASSWORD 'test'; ALTER TABLE post OWNER TO ${owner}`);
    try {
      const ownersUrl = changeUrl(url, { username: owner });
      expect((await history(ownersUrl, "capture")).stderr).toContain(`GRANT "${role}" TO "${owner}"`);
      await app.run(`GRANT ${role} TO ${owner}`);
      expect(await history(ownersUrl, "capture")).toMatchObject({ code: 0, stderr: "" });
      expect(await triggers()).toBe(5);
    } finally {
      await app.run(`DROP OWNED BY ${owner}; DROP ROLE ${owner}`);
    }
  });
});
