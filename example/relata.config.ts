import { defineConfig } from "relata";
import { Attachment, LinkAttachment, NoteAttachment } from "./entities/attachment";
import { Comment } from "./entities/comment";
import { Label } from "./entities/label";
import { Member } from "./entities/member";
import { Membership } from "./entities/membership";
import { Project } from "./entities/project";
import { Setting } from "./entities/setting";
import { Task } from "./entities/task";
import { graphiqlTabs } from "./graphiql-tabs";
import { CreateTracker1700000000000 } from "./migrations/create-tracker";
import { SeedTracker1700000000001 } from "./migrations/seed-tracker";
import { ProjectResolver, TaskResolver } from "./resolvers";

export default defineConfig({
  entities: [
    Project,
    Task,
    Label,
    Member,
    Membership,
    Setting,
    Comment,
    Attachment,
    LinkAttachment,
    NoteAttachment,
  ],
  resolvers: [ProjectResolver, TaskResolver],
  migrations: [CreateTracker1700000000000, SeedTracker1700000000001],
  graphiql: { tabs: graphiqlTabs },
});
