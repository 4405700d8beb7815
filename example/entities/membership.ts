import { Field, Int, ObjectType, registerEnumType } from "type-graphql";
import { Column, Entity, JoinColumn, ManyToOne, PrimaryColumn, type Relation } from "typeorm";
import { Member } from "./member";
import { Project } from "./project";

export enum Role {
  admin = "admin",
  editor = "editor",
  viewer = "viewer",
}

registerEnumType(Role, { name: "Role", description: "The part that a member plays in a project." });

/** Its two foreign keys make up its key, so it is also the link of `Project.members` and `Member.projects`. */
@Entity()
@ObjectType({ description: "A member's place in a project." })
export class Membership {
  @PrimaryColumn("integer", { name: "project_id" })
  @Field(() => Int)
  projectId!: number;

  @PrimaryColumn("integer", { name: "member_id" })
  @Field(() => Int)
  memberId!: number;

  @Column("enum", { enum: Role, enumName: "role", default: Role.viewer })
  @Field(() => Role)
  role!: Role;

  @ManyToOne(() => Project, (project) => project.memberships, { onDelete: "CASCADE" })
  @JoinColumn({ name: "project_id" })
  project!: Relation<Project>;

  @ManyToOne(() => Member, (member) => member.memberships, { onDelete: "CASCADE" })
  @JoinColumn({ name: "member_id" })
  member!: Relation<Member>;
}
