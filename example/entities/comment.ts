import { EntityRule } from "relata";
import { Field, Int, ObjectType } from "type-graphql";
import {
  Column,
  CreateDateColumn,
  DeleteDateColumn,
  Entity,
  JoinColumn,
  ManyToOne,
  PrimaryGeneratedColumn,
  type Relation,
} from "typeorm";
import { Member } from "./member";
import { Task } from "./task";

@Entity()
@ObjectType({ description: "A remark on a task. A deleted one can be restored." })
@EntityRule({ softDelete: { field: "deletedAt", list: true, purge: true } })
export class Comment {
  @PrimaryGeneratedColumn("identity")
  @Field(() => Int)
  id!: number;

  @Column("text")
  @Field()
  body!: string;

  @CreateDateColumn({ name: "created_at", type: "timestamptz" })
  @Field()
  createdAt!: Date;

  @DeleteDateColumn({ name: "deleted_at", type: "timestamptz" })
  @Field(() => Date, { nullable: true })
  deletedAt!: Date | null;

  @ManyToOne(() => Task, (task) => task.comments, { nullable: false, onDelete: "CASCADE" })
  @JoinColumn({ name: "task_id" })
  task!: Relation<Task>;

  @ManyToOne(() => Member, { onDelete: "SET NULL" })
  @JoinColumn({ name: "author_id" })
  author!: Relation<Member> | null;
}
