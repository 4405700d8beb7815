import config from "../../example/relata.config";
import { useApp } from "../support/app";
import { contents, revert, revise } from "./helpers";

const app = useApp({ config });

const PROJECT = `{
  name taskCount totalHours settingValues { key value } admins { nodes { name } }
  members { edges { link { role } node { name } } }
  tasks { nodes {
    title position createdAt assigneeName labelNames
    comments { nodes { body author { name } } }
    subtasks { nodes { title } }
    attachments { nodes { __typename title ... on LinkAttachment { url } ... on NoteAttachment { text } } }
  } }
}`;

test("deleted rows of entity classes read as they were, subtypes and proxies included, and come back", async () => {
  const [shown, stored] = [await app.ok(`{ project(key: {id: 1}) ${PROJECT} }`), await contents(app)];
  const id = await revise(
    app,
    "deleteTask(key: {id: 1})",
    'updateProject(key: {id: 1}, data: {name: "Other"})',
  );
  expect(
    await app.ok(`{ project(key: {name: "Website"}, asOf: {revision: ${Number(id) - 1}}) ${PROJECT} }`),
  ).toEqual(shown);
  await revert(app, id);
  expect(await contents(app)).toEqual(stored);
});
