import { EntityRule, RelationRule } from "relata";
import { Field, Int, ObjectType } from "type-graphql";
import {
  Column,
  CreateDateColumn,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  type Relation,
} from "typeorm";
import { Attachment } from "./attachment";
import { Comment } from "./comment";
import { Label } from "./label";
import { Member } from "./member";
import { Project } from "./project";

@Entity()
@ObjectType({
  description: "Something to do. It is deleted once it has left both its project and its parent.",
})
@EntityRule({
  orphanWhen: "all",
  views: {
    latestComment: { relation: "comments", single: true, orderBy: [{ createdAt: "DESC" }, { id: "DESC" }] },
  },
  proxies: {
    labelNames: { relation: "labels", field: "name" },
    assigneeName: { relation: "assignee", field: "name", writable: true },
  },
})
export class Task {
  @PrimaryGeneratedColumn("identity")
  @Field(() => Int)
  id!: number;

  @Column("text")
  @Field()
  title!: string;

  @Column({ default: false })
  @Field()
  done!: boolean;

  @Column("integer", { default: 0 })
  @Field(() => Int, { description: "How long it is expected to take." })
  hours!: number;

  @Column("integer", { nullable: true })
  @Field(() => Int, { nullable: true })
  position!: number | null;

  @CreateDateColumn({ name: "created_at", type: "timestamptz" })
  @Field()
  createdAt!: Date;

  @Column("integer", { name: "project_id", nullable: true })
  @Field(() => Int, { nullable: true })
  projectId!: number | null;

  @ManyToOne(() => Project, (project) => project.tasks)
  @JoinColumn({ name: "project_id" })
  project!: Relation<Project> | null;

  @ManyToOne(() => Member, (member) => member.tasks, { onDelete: "SET NULL" })
  @JoinColumn({ name: "assignee_id" })
  assignee!: Relation<Member> | null;

  @ManyToOne(() => Task, (task) => task.subtasks)
  @JoinColumn({ name: "parent_id" })
  parent!: Relation<Task> | null;

  @OneToMany(() => Task, (task) => task.parent)
  @RelationRule({ orphans: "delete" })
  subtasks!: Task[];

  @ManyToMany(() => Label, (label) => label.tasks)
  @JoinTable({ name: "task_label", joinColumn: { name: "task_id" }, inverseJoinColumn: { name: "label_id" } })
  labels!: Label[];

  @OneToMany(() => Comment, (comment) => comment.task)
  @RelationRule({ orphans: "delete" })
  comments!: Comment[];

  @OneToMany(() => Attachment, (attachment) => attachment.task)
  @RelationRule({ orphans: "delete" })
  attachments!: Attachment[];
}
