import { type Context, RelataError } from "relata";
import { Arg, Ctx, FieldResolver, Float, Int, Mutation, Resolver, Root } from "type-graphql";
import { Project } from "./entities/project";
import { Task } from "./entities/task";

@Resolver()
export class TaskResolver {
  @Mutation(() => Task, { description: "Copies a task with its labels, as work that is still to do." })
  async duplicateTask(
    @Arg("id", () => Int, { description: "The task to copy." }) id: number,
    @Ctx() { uow }: Context,
  ): Promise<Task> {
    const task = await uow.get(Task, { id });
    if (!task) throw new RelataError("NOT_FOUND", `There is no task with the id ${id}.`);
    return uow.copy(task, { title: `${task.title} (copy)`, done: false });
  }
}

@Resolver(() => Project)
export class ProjectResolver {
  @FieldResolver(() => Float, { description: "The share of its tasks that are done, from 0 to 1." })
  async progress(@Root() project: Project, @Ctx() { uow }: Context): Promise<number> {
    const tasks = await uow.collection(project, "tasks").load();
    return tasks.length === 0 ? 0 : tasks.filter((task) => task.done).length / tasks.length;
  }
}
