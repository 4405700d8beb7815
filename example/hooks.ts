import type { ChangeEvent, LinkEvent } from "relata";
import type { Member } from "./entities/member";
import { Role } from "./entities/membership";
import type { Project } from "./entities/project";
import type { Task } from "./entities/task";

/** Runs however the task arrives: by append or replace, nested in a create, or by setting `projectId`. */
export function refuseIfArchived({ owner: project, veto }: LinkEvent<Project, Task>): void {
  if (project.archived) veto(`The project "${project.name}" is archived, so it takes no more tasks.`);
}

/** A hook's edits join the same unit of work, and show in the payload's `changes`. */
export async function unassignLeaver({
  owner: project,
  item: member,
  uow,
}: LinkEvent<Project, Member>): Promise<void> {
  const assigned = uow.collection(member, "tasks");
  const tasks = await assigned.load();
  await assigned.remove(tasks.filter((task) => task.projectId === project.id));
}

/** `afterChange` sees the final list, so one operation can hand a project from one admin to another. */
export async function requireAnAdmin({
  owner: project,
  uow,
  veto,
}: ChangeEvent<Project, Member>): Promise<void> {
  const memberships = await uow.collection(project, "memberships").load();
  if (memberships.length > 0 && !memberships.some(({ role }) => role === Role.admin)) {
    veto(`The project "${project.name}" needs an admin among its members.`);
  }
}
