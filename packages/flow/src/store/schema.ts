/** Each entry takes a store from the version of its index to the next. A released one never changes. */
export const MIGRATIONS: readonly string[] = [
  `CREATE TABLE messages (
     id INTEGER PRIMARY KEY AUTOINCREMENT,
     queue TEXT NOT NULL,
     created INTEGER NOT NULL,
     expires INTEGER,
     answers TEXT,
     seen INTEGER NOT NULL DEFAULT 0,
     attributes TEXT NOT NULL,
     body BLOB NOT NULL
   );
   CREATE INDEX messages_by_queue ON messages (queue);
   CREATE INDEX messages_by_request ON messages (answers) WHERE answers IS NOT NULL;
   CREATE INDEX messages_by_expiry ON messages (expires) WHERE expires IS NOT NULL;
   CREATE TABLE claims (id INTEGER PRIMARY KEY, owner TEXT NOT NULL);
   CREATE TABLE subscriptions (topic TEXT NOT NULL, name TEXT NOT NULL, PRIMARY KEY (topic, name)) WITHOUT ROWID;
   CREATE TABLE positions (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;`,
  `CREATE TABLE identity (id TEXT NOT NULL);
   INSERT INTO identity VALUES (lower(hex(randomblob(16))));
   CREATE TABLE decisions (id TEXT PRIMARY KEY) WITHOUT ROWID;
   CREATE TABLE agenda (id INTEGER PRIMARY KEY, queue TEXT NOT NULL, key TEXT, due INTEGER);
   CREATE INDEX agenda_by_key ON agenda (queue, key) WHERE key IS NOT NULL;
   CREATE INDEX agenda_by_time ON agenda (queue, due) WHERE due IS NOT NULL;`,
  `CREATE TABLE outbox (
     id INTEGER PRIMARY KEY AUTOINCREMENT,
     name TEXT NOT NULL,
     service TEXT NOT NULL,
     since INTEGER NOT NULL,
     due INTEGER,
     attempts INTEGER NOT NULL DEFAULT 0,
     error TEXT,
     payload BLOB NOT NULL
   );
   CREATE INDEX outbox_by_time ON outbox (name, due);
   CREATE TABLE answers (
     id TEXT PRIMARY KEY,
     name TEXT NOT NULL,
     expires INTEGER NOT NULL,
     owner TEXT,
     payload BLOB NOT NULL
   );
   CREATE INDEX answers_by_expiry ON answers (name, expires);`,
];
