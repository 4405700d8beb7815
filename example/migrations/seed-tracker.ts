import type { MigrationInterface, QueryRunner } from "typeorm";

/** Placeholder data. The tables are new, so each one's ids count from 1. */
export class SeedTracker1700000000001 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      INSERT INTO project (name, description, archived, task_count, total_hours) VALUES
        ('Website', 'The public site', false, 3, 9),
        ('Mobile app', NULL, false, 2, 21),
        ('Old intranet', NULL, true, 0, 0);

      INSERT INTO setting (project_id, key, value) VALUES (1, 'theme', 'dark');

      INSERT INTO member (name) VALUES ('Project lead'), ('Designer'), ('Tester');

      INSERT INTO membership (project_id, member_id, role) VALUES
        (1, 1, 'admin'), (1, 2, 'editor'), (2, 1, 'admin'), (2, 3, 'viewer');

      INSERT INTO task (title, done, hours, project_id, position, assignee_id, parent_id) VALUES
        ('Write the landing page', false, 4, 1, 0, 2, NULL),
        ('Fix the sign-up form', false, 2, 1, 1, 1, NULL),
        ('Set up analytics', true, 3, 1, 2, NULL, NULL),
        ('Sketch the home screen', false, 5, 2, 0, 1, NULL),
        ('Add offline mode', false, 16, 2, 1, NULL, NULL),
        ('Choose a headline', false, 1, NULL, NULL, NULL, 1);

      INSERT INTO label (name, colour) VALUES ('bug', 'red'), ('design', 'purple'), ('urgent', 'orange');

      INSERT INTO task_label (task_id, label_id) VALUES (1, 2), (2, 1), (2, 3), (4, 2);

      INSERT INTO comment (task_id, author_id, body) VALUES
        (1, 1, 'Keep it to one screen.'),
        (2, 2, 'It only happens on narrow windows.');

      INSERT INTO attachment (task_id, type, title, url, text) VALUES
        (1, 'link', 'Style guide', 'https://example.com/style', NULL),
        (1, 'note', 'Tone', NULL, 'Plain and friendly.');
    `);
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query("TRUNCATE project, member, label, task RESTART IDENTITY CASCADE");
  }
}
