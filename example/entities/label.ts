import { Field, Int, ObjectType } from "type-graphql";
import { Column, Entity, ManyToMany, PrimaryGeneratedColumn } from "typeorm";
import { Task } from "./task";

@Entity()
@ObjectType({ description: "A tag that the tasks of all projects share." })
export class Label {
  @PrimaryGeneratedColumn("identity")
  @Field(() => Int)
  id!: number;

  @Column("text", { unique: true })
  @Field()
  name!: string;

  @Column("text", { nullable: true })
  @Field(() => String, { nullable: true, description: "A CSS colour." })
  colour!: string | null;

  @ManyToMany(() => Task, (task) => task.labels)
  tasks!: Task[];
}
