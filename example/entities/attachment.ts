import { Field, Int, InterfaceType, ObjectType } from "type-graphql";
import {
  ChildEntity,
  Column,
  Entity,
  JoinColumn,
  ManyToOne,
  PrimaryGeneratedColumn,
  type Relation,
  TableInheritance,
} from "typeorm";
import { Task } from "./task";

@Entity()
@TableInheritance({ column: { name: "type", type: "text" } })
@InterfaceType({ description: "Material that goes with a task." })
export abstract class Attachment {
  @PrimaryGeneratedColumn("identity")
  @Field(() => Int)
  id!: number;

  @Column("text")
  @Field()
  title!: string;

  @ManyToOne(() => Task, (task) => task.attachments, { nullable: false })
  @JoinColumn({ name: "task_id" })
  task!: Relation<Task>;
}

@ChildEntity("link")
@ObjectType({ implements: Attachment, description: "An attachment that points to a web page." })
export class LinkAttachment extends Attachment {
  @Column("text")
  @Field()
  url!: string;
}

@ChildEntity("note")
@ObjectType({ implements: Attachment, description: "An attachment that holds its own text." })
export class NoteAttachment extends Attachment {
  @Column("text")
  @Field()
  text!: string;
}
