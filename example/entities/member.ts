import { Field, Int, ObjectType } from "type-graphql";
import { Column, Entity, OneToMany, PrimaryGeneratedColumn } from "typeorm";
import { Membership } from "./membership";
import { Task } from "./task";

@Entity()
@ObjectType({ description: "Someone who can join projects and take on tasks." })
export class Member {
  @PrimaryGeneratedColumn("identity")
  @Field(() => Int)
  id!: number;

  @Column("text", { unique: true })
  @Field()
  name!: string;

  @OneToMany(() => Membership, (membership) => membership.member)
  memberships!: Membership[];

  @OneToMany(() => Task, (task) => task.assignee)
  tasks!: Task[];
}
