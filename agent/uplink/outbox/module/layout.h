/* The outbox's stored format. Files of it are out in the field: any change needs a new version,
 * and a migration from each one before. */
#ifndef AGENT_UPLINK_OUTBOX_MODULE_LAYOUT_H
#define AGENT_UPLINK_OUTBOX_MODULE_LAYOUT_H

enum { LAYOUT_VERSION = 1 }; /* SQLite's user_version. */

/* The column `kind`. */
enum { STORED_READING = 1, STORED_EVENT = 2, STORED_RESULT = 3, STORED_DOCUMENT = 4 };

/* The column `ticket` is a record's id within its run. */

/* The column `rank` is 0 for events, 1 for documents and results, 2 for readings, and 3 for results
 * that are rejected or skipped. The first release has those at 1, and leaves rank 3 alone. */

/* A message keeps its monotonic time, and its run the offset to the wall clock. A step of the clock
 * then corrects any number of waiting messages by changing a single row. A report that is owed to
 * two brokers is two messages, so that each broker has its own progress. */
static const char layout[] = "CREATE TABLE run ("
                             " number INTEGER PRIMARY KEY,"
                             " run_id TEXT NOT NULL UNIQUE,"
                             " boot_id TEXT NOT NULL,"
                             " wall_offset_us INTEGER NOT NULL);"
                             "CREATE TABLE broker ("
                             " number INTEGER PRIMARY KEY,"
                             " name TEXT NOT NULL UNIQUE);"
                             "CREATE TABLE message ("
                             " broker INTEGER NOT NULL,"
                             " rank INTEGER NOT NULL,"
                             " run INTEGER NOT NULL,"
                             " ticket INTEGER NOT NULL,"
                             " kind INTEGER NOT NULL,"
                             " monotonic_us INTEGER NOT NULL,"
                             " seq INTEGER NOT NULL,"
                             " device TEXT NOT NULL,"
                             " document TEXT,"
                             " members TEXT NOT NULL,"
                             " checksum INTEGER NOT NULL," /* See row_checksum. */
                             " UNIQUE (broker, rank, run, ticket));"
                             "PRAGMA user_version = 1;";

#endif
