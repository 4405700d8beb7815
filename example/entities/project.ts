import { EntityRule, RelationRule } from "relata";
import { Field, Int, ObjectType } from "type-graphql";
import { Column, Entity, OneToMany, PrimaryGeneratedColumn } from "typeorm";
import { refuseIfArchived, requireAnAdmin, unassignLeaver } from "../hooks";
import type { Member } from "./member";
import { Membership } from "./membership";
import { Setting } from "./setting";
import { Task } from "./task";

@Entity()
@ObjectType({ description: "A piece of work, with its tasks and its team." })
@EntityRule({
  relations: { members: { beforeRemove: unassignLeaver, afterChange: requireAnAdmin } },
  views: {
    admins: { relation: "members", link: { role: { eq: "admin" } }, description: "The members who run it." },
    backlog: {
      relation: "tasks",
      where: { done: { eq: false } },
      orderBy: [{ hours: "DESC" }],
      description: "What is left to do, the longest first.",
    },
  },
  proxies: {
    settingValues: { relation: "settings", field: "value" },
    roles: { relation: "members", key: "name", field: "role", description: "Each member's role, by name." },
  },
  totals: { taskCount: { count: "tasks" }, totalHours: { sum: "tasks", field: "hours" } },
})
export class Project {
  @PrimaryGeneratedColumn("identity")
  @Field(() => Int)
  id!: number;

  @Column("text", { unique: true })
  @Field()
  name!: string;

  @Column("text", { nullable: true })
  @Field(() => String, { nullable: true })
  description!: string | null;

  @Column({ default: false })
  @Field({ description: "An archived project takes no more tasks." })
  archived!: boolean;

  @Column("integer", { name: "task_count", default: 0 })
  @Field(() => Int)
  taskCount!: number;

  @Column("integer", { name: "total_hours", default: 0 })
  @Field(() => Int)
  totalHours!: number;

  @OneToMany(() => Task, (task) => task.project)
  @RelationRule({ orphans: "delete", position: "position", beforeAppend: refuseIfArchived })
  tasks!: Task[];

  @OneToMany(() => Setting, (setting) => setting.project)
  @RelationRule({ orphans: "delete", keyBy: "key" })
  settings!: Setting[];

  @OneToMany(() => Membership, (membership) => membership.project)
  memberships!: Membership[];

  /** Membership is a junction, so this relation exists already. The property only gives it a type. */
  members!: Member[];
}
