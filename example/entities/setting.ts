import { Field, Int, ObjectType } from "type-graphql";
import {
  Column,
  Entity,
  JoinColumn,
  ManyToOne,
  PrimaryGeneratedColumn,
  type Relation,
  Unique,
} from "typeorm";
import { Project } from "./project";

@Entity()
@Unique(["project", "key"])
@ObjectType({ description: "One option of one project." })
export class Setting {
  @PrimaryGeneratedColumn("identity")
  @Field(() => Int)
  id!: number;

  @Column("text")
  @Field()
  key!: string;

  @Column("text")
  @Field()
  value!: string;

  @ManyToOne(() => Project, (project) => project.settings, { nullable: false })
  @JoinColumn({ name: "project_id" })
  project!: Relation<Project>;
}
