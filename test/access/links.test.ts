import type { App } from "../support/app";
import { but, expectDone, expectRefused, only, rule, useOffice, type Verdicts } from "./office";

/** One change of a link, and every route to it. */
interface LinkChange {
  effect: string;
  routes: string[];
  /** Rows that the routes name: with one of them unreadable, each is NOT_FOUND. */
  named?: Verdicts[];
  /** Without any one of these rights, each route is FORBIDDEN. */
  needs: Verdicts[];
  /** Rights that it does not need. */
  spare: Verdicts;
  /** The relation with a rule of its own, and the owners that the rule must admit. */
  relation: [label: string, ...owners: number[]];
}

const changes: Record<string, LinkChange> = {
  "linking a child": {
    effect: "-task(5,five,,,) +task(5,five,2,1,)",
    routes: [
      `appendProjectTasks(key: {id: 2}, items: [{connect: {id: 5}}])`,
      `appendProjectTasks(key: {id: 2}, items: [{connect: {id: 5}}], at: 1)`,
      `replaceProjectTasks(key: {id: 2}, items: [{connect: {id: 4}}, {connect: {id: 5}}])`,
      `updateProject(key: {name: "beta"}, data: {tasks: {append: [{connect: {id: 5}}]}})`,
      `updateTask(key: {id: 5}, data: {project: {connect: {name: "beta"}}})`,
      `updateTask(key: {id: 5}, data: {projectId: 2})`,
    ],
    named: [{ "Task.read": but(5) }, { "Project.read": but(2) }],
    needs: [
      { "Task.update": but(5) },
      { "Task.update": { projectId: { isNull: true } } },
      { "Task.update": { projectId: { eq: 2 } } },
    ],
    spare: { "Project.update": false, "Task.create": false, "Task.delete": false },
    relation: ["Project.tasks", 2],
  },
  "unlinking a child": {
    effect: "-task(4,four,2,0,2) +task(4,four,,,2)",
    routes: [
      `removeProjectTasks(key: {id: 2}, items: [{id: 4}])`,
      `replaceProjectTasks(key: {id: 2}, items: [])`,
      `updateProject(key: {id: 2}, data: {tasks: {remove: [{id: 4}]}})`,
      `updateTask(key: {id: 4}, data: {project: null})`,
      `updateTask(key: {id: 4}, data: {projectId: null})`,
    ],
    needs: [{ "Task.update": but(4) }, { "Task.update": { projectId: { eq: 2 } } }],
    spare: { "Project.update": false, "Task.delete": false },
    relation: ["Project.tasks", 2],
  },
  "moving a child to another owner": {
    effect: "-task(4,four,2,0,2) +task(4,four,1,3,2)",
    routes: [
      `appendProjectTasks(key: {id: 1}, items: [{connect: {id: 4}}])`,
      `updateTask(key: {id: 4}, data: {project: {connectOrCreate: {name: "alpha"}}})`,
      `updateTask(key: {id: 4}, data: {projectId: 1})`,
    ],
    needs: [{ "Task.update": but(4) }, { "Project.read": but(2) }],
    spare: { "Project.update": false, "Project.create": false },
    relation: ["Project.tasks", 1, 2],
  },
  "taking a child from a soft-deleted owner": {
    effect: "-task(6,six,3,0,) +task(6,six,2,1,)",
    routes: [
      `appendProjectTasks(key: {id: 2}, items: [{connect: {id: 6}}])`,
      `updateTask(key: {id: 6}, data: {projectId: 2})`,
    ],
    needs: [{ "Task.update": but(6) }],
    spare: { "Project.update": false },
    relation: ["Project.tasks", 2, 3],
  },
  "reordering a list": {
    effect: "-task(1,one,1,0,1) -task(2,two,1,1,2) +task(1,one,1,1,1) +task(2,two,1,0,2)",
    routes: [
      `moveProjectTasks(key: {id: 1}, item: {id: 2}, to: 0)`,
      `replaceProjectTasks(key: {id: 1}, items: [{connect: {id: 2}}, {connect: {id: 1}}, {connect: {id: 3}}])`,
    ],
    named: [{ "Task.read": but(2) }, { "Project.read": but(1) }],
    needs: [{ "Task.update": but(2) }],
    spare: { "Project.update": false, "Task.update": but(3) },
    relation: ["Project.tasks", 1],
  },
  "linking through a plain junction": {
    effect: "+task_label(3,3)",
    routes: [
      `appendTaskLabels(key: {id: 3}, items: [{connect: {id: 3}}])`,
      `appendLabelTasks(key: {id: 3}, items: [{connect: {id: 3}}])`,
      `replaceTaskLabels(key: {id: 3}, items: [{connectOrCreate: {name: "blue"}}])`,
      `updateTask(key: {id: 3}, data: {labelNames: ["blue"]})`,
      `updateMember(key: {id: 1}, data: {tasksByAssignee: {append: [{connect: {id: 3}, update: {labelNames: ["blue"]}}]}})`,
    ],
    named: [{ "Task.read": but(3) }],
    needs: [
      { "Task.update": but(3) },
      { "Label.update": but(3) },
      { "Task.update": { labels: { none: {} } } },
    ],
    spare: { "Label.create": false, "Member.update": false },
    relation: ["Task.labels", 3],
  },
  "unlinking through a plain junction": {
    effect: "-task_label(2,2)",
    routes: [
      `removeTaskLabels(key: {id: 2}, items: [{name: "green"}])`,
      `removeLabelTasks(key: {id: 2}, items: [{id: 2}])`,
      `replaceLabelTasks(key: {id: 2}, items: [{connect: {id: 1}}])`,
      `updateTask(key: {id: 2}, data: {labelNames: []})`,
    ],
    needs: [{ "Task.update": but(2) }, { "Label.update": but(2) }],
    spare: { "Label.delete": false, "Task.delete": false },
    relation: ["Task.labels", 2],
  },
  "linking through a junction that is an entity": {
    effect: "+seat(2,1,guest,)",
    routes: [
      `appendProjectMembers(key: {id: 2}, items: [{connect: {id: 1}}])`,
      `appendMemberProjects(key: {id: 1}, items: [{connect: {id: 2}}])`,
      `createSeat(data: {projectId: 2, memberId: 1})`,
      `createSeat(data: {project: {connect: {id: 2}}, member: {connect: {id: 1}}})`,
      `appendProjectSeats(key: {id: 2}, items: [{create: {memberId: 1}}])`,
      `appendMemberSeats(key: {id: 1}, items: [{connectOrCreate: {projectId: 2}}])`,
    ],
    named: [{ "Project.read": but(2) }, { "Member.read": but(1) }],
    needs: [
      { "Project.update": but(2) },
      { "Member.update": but(1) },
      { "Seat.create": { role: { ne: "guest" } } },
    ],
    spare: { "Seat.update": false, "Seat.delete": false },
    relation: ["Project.members", 2],
  },
  "unlinking through a junction that is an entity": {
    effect: "-seat(1,2,admin,)",
    routes: [
      `removeProjectMembers(key: {id: 1}, items: [{id: 2}])`,
      `replaceMemberProjects(key: {id: 2}, items: [])`,
      `deleteSeat(key: {projectId: 1, memberId: 2})`,
      `removeProjectSeats(key: {id: 1}, items: [{memberId: 2}])`,
      `replaceMemberSeats(key: {id: 2}, items: [])`,
    ],
    needs: [{ "Project.update": but(1) }, { "Member.update": but(2) }, { "Seat.delete": false }],
    spare: { "Seat.update": false, "Member.delete": false },
    relation: ["Project.members", 1],
  },
  "changing a link value": {
    effect: "-seat(1,2,admin,) +seat(1,2,owner,)",
    routes: [
      `appendProjectMembers(key: {id: 1}, items: [{connect: {id: 2}, link: {role: "owner"}}])`,
      `replaceMemberProjects(key: {id: 2}, items: [{connect: {id: 1}, link: {role: "owner"}}])`,
      `updateSeat(key: {projectId: 1, memberId: 2}, data: {role: "owner"})`,
      `appendProjectSeats(key: {id: 1}, items: [{connect: {memberId: 2}, update: {role: "owner"}}])`,
    ],
    needs: [
      { "Project.update": but(1) },
      { "Member.update": but(2) },
      { "Seat.update": { role: { ne: "owner" } } },
    ],
    spare: { "Seat.create": false, "Seat.delete": false },
    relation: ["Project.members", 1],
  },
  "changing a link value that is a foreign key": {
    effect: "-seat(1,2,admin,) +seat(1,2,admin,3)",
    routes: [
      `appendProjectMembers(key: {id: 1}, items: [{connect: {id: 2}, link: {badgeId: 3}}])`,
      `updateSeat(key: {projectId: 1, memberId: 2}, data: {badgeId: 3})`,
      `updateSeat(key: {projectId: 1, memberId: 2}, data: {badge: {connect: {id: 3}}})`,
    ],
    named: [{ "Label.read": but(3) }],
    needs: [{ "Project.update": but(1) }, { "Seat.update": false }],
    spare: { "Label.update": false },
    relation: ["Project.members", 1],
  },
  "changing a link whose far end is soft-deleted": {
    effect: "-seat(1,3,guest,) +seat(1,3,owner,)",
    routes: [`updateSeat(key: {projectId: 1, memberId: 3}, data: {role: "owner"})`],
    needs: [{ "Project.update": but(1) }],
    spare: { "Seat.delete": false },
    relation: ["Project.members", 1],
  },
  "removing a link whose far end is soft-deleted": {
    effect: "-seat(1,3,guest,)",
    routes: [
      `deleteSeat(key: {projectId: 1, memberId: 3})`,
      `removeProjectSeats(key: {id: 1}, items: [{memberId: 3}])`,
    ],
    needs: [{ "Project.update": but(1) }],
    spare: { "Seat.update": false },
    relation: ["Project.members", 1],
  },
  "displacing the holder of a one-to-one": {
    effect: "-desk(1,1) -desk(2,) +desk(1,) +desk(2,1)",
    routes: [
      `updateMember(key: {id: 1}, data: {desk: {connect: {id: 2}}})`,
      `updateDesk(key: {id: 2}, data: {member: {connect: {id: 1}}})`,
      `updateDesk(key: {id: 2}, data: {memberId: 1})`,
    ],
    named: [{ "Desk.read": but(2) }, { "Member.read": but(1) }],
    needs: [{ "Desk.update": but(1) }, { "Desk.update": but(2) }, { "Desk.read": but(1) }],
    spare: { "Member.update": false, "Desk.delete": false },
    relation: ["Member.desk", 1],
  },
};

function forEveryRoute(check: (route: string, change: LinkChange) => Promise<void>) {
  describe.each(Object.entries(changes))("%s", (_, change) => {
    test.each(change.routes)("%s", (route) => check(route, change));
  });
}

async function expectHiddenEndsNotFound(app: App, route: string, { named = [] }: LinkChange) {
  for (const verdicts of named) await expectRefused(app, verdicts, route, "NOT_FOUND");
}

describe("a link needs read on both ends, and the right to write what holds it", () => {
  const app = useOffice();
  forEveryRoute(async (route, change) => {
    await expectHiddenEndsNotFound(app, route, change);
    for (const verdicts of change.needs) await expectRefused(app, verdicts, route);
    await expectDone(app, change.spare, route, change.effect);
  });
});

describe("a relation's own rule takes the place of the right to write, from either end", () => {
  const labels = Object.values(changes).map(({ relation }) => relation[0]);
  const app = useOffice(Object.fromEntries(labels.map((label) => [label, { access: rule(label) }])));
  const noUpdates = Object.fromEntries(
    ["Project", "Task", "Label", "Member", "Desk"].map((entity) => [`${entity}.update`, false]),
  );

  forEveryRoute(async (route, change) => {
    const [label, ...owners] = change.relation;
    await expectHiddenEndsNotFound(app, route, change);
    for (const owner of owners) await expectRefused(app, { [label]: but(owner) }, route);
    await expectDone(app, { ...noUpdates, [label]: { id: { in: owners } } }, route, change.effect);
  });

  test("it gives no right to the item's other columns", async () => {
    await expectRefused(app, noUpdates, `updateTask(key: {id: 5}, data: {projectId: 2, title: "mine"})`);
    await expectRefused(
      app,
      noUpdates,
      `appendProjectTasks(key: {id: 2}, items: [{connect: {id: 5}, update: {title: "mine"}}])`,
    );
  });

  test("it holds for a new item, beside the item's create rule", async () => {
    const route = `createTask(data: {id: 20, title: "new", projectId: 2})`;
    await expectRefused(app, { "Project.tasks": only(1) }, route);
    await expectRefused(app, { "Task.create": false }, route);
    await expectDone(app, { "Project.tasks": only(2) }, route, "+task(20,new,2,1,)");
  });

  test("it holds for a new owner, as that ends up", async () => {
    const route = `createProject(data: {id: 20, name: "new", tasks: [{connect: {id: 5}}]})`;
    await expectRefused(app, { "Project.tasks": only(1) }, route);
    await expectDone(
      app,
      { "Project.tasks": only(20) },
      route,
      "+project(20,new,) -task(5,five,,,) +task(5,five,20,0,)",
    );
  });

  test("it lets members leave what they could not change afterwards", async () => {
    const mine = { members: { some: only(2) } };
    await expectDone(
      app,
      { "Project.read": mine, "Project.update": mine, "Project.members": mine },
      `removeProjectMembers(key: {id: 1}, items: [{id: 2}])`,
      "-seat(1,2,admin,)",
    );
  });
});
