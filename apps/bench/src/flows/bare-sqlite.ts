// The statements that a flow runs to move messages between two queues, with nothing around them.
import { join } from 'node:path';
import Database from 'libsql';

const LISTED = '(SELECT value FROM json_each(?))';
const db = new Database(join(process.env.PROSA_DATA_DIR ?? '', 'systems', 'bench.db'));
const find = db.prepare(
  `SELECT id, length(body) AS size FROM messages WHERE queue = ? AND id > ? AND (expires IS NULL OR expires > ?)
   AND id NOT IN (SELECT id FROM claims) ORDER BY id LIMIT ?`,
);
const read = db.prepare(`SELECT id, attributes, body FROM messages WHERE id IN ${LISTED} ORDER BY id`);
const claim = db.prepare('INSERT INTO claims SELECT value, ? FROM json_each(?)');
const put = db.prepare(
  'INSERT INTO messages (queue, created, expires, answers, attributes, body) VALUES (?, ?, ?, ?, ?, ?)',
);
const release = db.prepare(`DELETE FROM claims WHERE owner = ? AND id IN ${LISTED}`);
const remove = db.prepare(`DELETE FROM messages WHERE id IN ${LISTED}`);

for (let moved = 1; moved > 0;) {
  db.exec('PRAGMA synchronous = NORMAL; BEGIN IMMEDIATE');
  const ids = JSON.stringify((find.all(['IN', 0, Date.now(), 100]) as { id: number }[]).map(({ id }) => id));
  const rows = read.all([ids]) as { attributes: string; body: ArrayBuffer }[];
  claim.run(['bench', ids]);
  db.exec('COMMIT; PRAGMA synchronous = FULL; BEGIN IMMEDIATE');
  for (const { attributes, body } of rows) put.run(['OUT', Date.now(), null, null, attributes, Buffer.from(body)]);
  release.run(['bench', ids]);
  remove.run([ids]);
  db.exec('COMMIT');
  moved = rows.length;
}
