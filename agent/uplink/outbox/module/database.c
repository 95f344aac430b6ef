#include "agent/uplink/outbox/module/layout.h"
#include "agent/uplink/outbox/module/sql.h"

#include "agent/system/clock.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { PAGE_BYTES = 4096, MAX_LOG_BYTES = 512 * 1024, DROPPED_AT_ONCE = 16 };

_Static_assert(RANK_EVENT == 0 && RANK_ANSWER == 1 && RANK_READING == 2 && RANK_REJECTION == 3,
               "ranks are stored");

static const enum report_kind kinds[] = {
    [STORED_READING] = REPORT_READING,
    [STORED_EVENT] = REPORT_EVENT,
    [STORED_RESULT] = REPORT_RESULT,
    [STORED_DOCUMENT] = REPORT_DOCUMENT,
};

struct broker {
    char *name;
    int64_t number;
    struct tally tally;
    struct tally pending;                     /* What the open transaction adds. */
    int64_t damaged;                          /* Rows that failed their checksum, */
    struct position last_damaged[RANK_COUNT]; /* and the newest, so that none counts twice. */
};

struct database {
    struct sql sql;
    const char *run_id, *boot_id;
    int64_t run; /* This one's number, whether or not it has been written yet. */
    int64_t pages, log_bytes;
    struct broker *brokers;
    size_t broker_count;
};

/* SQLite notices damage to its structure, but not to a value, and a flipped bit on an SD card must
 * not become a reading. FNV-1a, over the strings with their NULs and then the numbers. */
static int64_t row_checksum(const struct report *report) {
    char numbers[64];
    snprintf(numbers, sizeof numbers, "%lld %llu", (long long)report->monotonic_us,
             (unsigned long long)report->seq);
    const char *parts[] = {report->device, report->document ? report->document : "",
                           report->members, numbers};
    uint32_t hash = 2166136261U;
    for (size_t i = 0; i < NP_COUNT(parts); i++) {
        const char *next = parts[i];
        do {
            hash = (hash ^ (uint8_t)*next) * 16777619U;
        } while (*next++);
    }
    return hash;
}

static const char *column_text(sqlite3_stmt *query, int column) {
    return (const char *)sqlite3_column_text(query, column);
}

/* ---- Brokers -------------------------------------------------------------------------------- */

static struct broker *broker_named(struct database *database, const char *name) {
    int64_t highest = 0;
    for (size_t i = 0; i < database->broker_count; i++) {
        if (strcmp(database->brokers[i].name, name) == 0) {
            return &database->brokers[i];
        }
        highest = later(highest, database->brokers[i].number);
    }
    size_t index = database->broker_count++;
    database->brokers = xrealloc(database->brokers, index + 1, sizeof *database->brokers);
    database->brokers[index] = (struct broker){.name = xstrdup(name), .number = highest + 1};
    return &database->brokers[index];
}

static struct tally tally(struct database *database, const char *name) {
    struct broker *broker = broker_named(database, name);
    struct tally result = broker->tally;
    broker->tally.dropped = 0;
    return result;
}

static struct totals totals(const struct database *database) {
    struct totals sum = {.bytes = database->pages * PAGE_BYTES};
    for (size_t i = 0; i < database->broker_count; i++) {
        sum.rows += database->brokers[i].tally.rows;
        sum.damaged_rows += database->brokers[i].damaged;
    }
    return sum;
}

/* ---- Opening -------------------------------------------------------------------------------- */

/* Read from the file's header, since even opening it with SQLite leaves traces. */
static bool is_newer(const char *path) {
    static const char magic[] = "SQLite format 3";
    uint8_t header[64] = {0};
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0) {
        return false;
    }
    bool whole = read(fd, header, sizeof header) == sizeof header;
    close(fd);
    return whole && memcmp(header, magic, sizeof magic) == 0 &&
           (header[60] || header[61] || header[62] || header[63] > LAYOUT_VERSION);
}

/* SQLite gives the write-ahead log the file's mode. An earlier release left both readable. */
static void make_private(const char *path) {
    struct text log = {0};
    text_printf(&log, "%s-wal", path);
    if (mknod(path, S_IFREG | 0600, 0) != 0) {
        chmod(path, 0600);
        chmod(log.chars, 0600);
    }
    text_free(&log);
}

static void set_up(struct sql *sql, const char *path) {
    static const char newer[] = "it is from a newer release of Ninepin, and is left untouched";
    if (is_newer(path)) {
        sql_fail(sql, DATABASE_FAILED, newer);
        return;
    }
    make_private(path);
    sql_open(sql, path);
    /* Until the file is known to be sound and ours, closing it must not write. */
    sqlite3_db_config(sql->connection, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    sql_script(sql, "PRAGMA locking_mode = EXCLUSIVE");
    int64_t version = sql_value(sql, sql_query(sql, "PRAGMA user_version", ""));
    if (version > LAYOUT_VERSION) {
        sql_fail(sql, DATABASE_FAILED, newer);
    } else if (version < 1 && sql_value(sql, sql_query(sql, "SELECT 1 FROM sqlite_master", ""))) {
        sql_fail(sql, DATABASE_DAMAGED, "it is not an outbox");
    } else if (version < 1) {
        sql_script(sql, "PRAGMA page_size = 4096; PRAGMA auto_vacuum = INCREMENTAL; BEGIN");
        sql_script(sql, layout);
        sql_script(sql, "COMMIT");
    }
    sql_script(sql,
               "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -128;"
               "PRAGMA secure_delete = OFF; PRAGMA temp_store = MEMORY");
}

static void count_rows(struct database *database) {
    struct sql *sql = &database->sql;
    sqlite3_stmt *query = sql_query(sql,
                                    "SELECT name, number, (SELECT count(*) FROM message"
                                    " WHERE message.broker = broker.number) FROM broker",
                                    "");
    while (sql_row(sql, query)) {
        const char *name = column_text(query, 0);
        struct broker *broker = broker_named(database, name ? name : "");
        broker->number = sqlite3_column_int64(query, 1);
        broker->tally.rows = sqlite3_column_int64(query, 2);
    }
}

static void close_database(struct database *database) {
    sql_close(&database->sql);
    for (size_t i = 0; i < database->broker_count; i++) {
        free(database->brokers[i].name);
    }
    free(database->brokers);
    free(database);
}

static int64_t page_count(struct sql *sql) {
    return sql_value(sql, sql_query(sql, "PRAGMA page_count", ""));
}

static enum database_status open_database(const char *path, const char *run_id, const char *boot_id,
                                          struct database **opened, struct text *error) {
    struct database *database = xcalloc(1, sizeof *database);
    database->run_id = run_id;
    database->boot_id = boot_id;
    struct sql *sql = &database->sql;
    set_up(sql, path);
    count_rows(database);
    database->run = sql_value(sql, sql_query(sql,
                                             "SELECT coalesce((SELECT number FROM run WHERE run_id"
                                             " = ?), (SELECT max(number) + 1 FROM run), 1)",
                                             "t", run_id));
    database->pages = page_count(sql);
    enum database_status status = sql_conclude(sql, error);
    if (status != DATABASE_OK) {
        close_database(database);
        return status;
    }
    sqlite3_db_config(sql->connection, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, NULL);
    *opened = database;
    return status;
}

/* ---- Writing -------------------------------------------------------------------------------- */

static void note_run(struct database *database, const struct update *update) {
    struct sql *sql = &database->sql;
    if (update->added.count > 0) {
        sql_change(sql, sql_query(sql, "INSERT OR IGNORE INTO run VALUES (?, ?, ?, ?)", "itti",
                                  database->run, database->run_id, database->boot_id,
                                  update->wall_offset_us));
    }
    sql_change(sql, sql_query(sql,
                              "UPDATE run SET wall_offset_us = ?1"
                              " WHERE boot_id = ?2 AND abs(wall_offset_us - ?1) >= ?3",
                              "iti", update->wall_offset_us, database->boot_id, CLOCK_STEP_US));
    if (update->probe) {
        sql_script(sql, "PRAGMA user_version = 1");
    }
}

static void remove_row(struct database *database, const struct row *row) {
    struct sql *sql = &database->sql;
    struct broker *broker = broker_named(database, row->broker);
    const struct record *record = row->record;
    /* Not by the run's number, which may be that of a file since set aside. */
    const char *run_id = record->origin.run_id ? record->origin.run_id : database->run_id;
    broker->pending.rows -= sql_change(
        sql, sql_query(sql,
                       "DELETE FROM message WHERE broker = ? AND rank = ? AND ticket = ?"
                       " AND run = (SELECT number FROM run WHERE run_id = ?)",
                       "iiit", broker->number, (int64_t)record->rank, (int64_t)record->id, run_id));
}

static void add_row(struct database *database, const struct row *row) {
    struct sql *sql = &database->sql;
    struct broker *broker = broker_named(database, row->broker);
    if (broker->tally.rows + broker->pending.rows == 0) {
        sql_change(sql, sql_query(sql, "INSERT OR IGNORE INTO broker VALUES (?, ?)", "it",
                                  broker->number, broker->name));
    }
    const struct record *record = row->record;
    struct report report = record_report(record);
    int64_t kind = STORED_READING;
    while (kind < STORED_DOCUMENT && kinds[kind] != record->kind) {
        kind++;
    }
    broker->pending.rows += sql_change(
        sql,
        sql_query(sql, "INSERT OR IGNORE INTO message VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                  "iiiiiiittti", broker->number, (int64_t)record->rank, database->run,
                  (int64_t)record->id, kind, record->monotonic_us, (int64_t)record->seq,
                  record->device, record->document, record->members, row_checksum(&report)));
}

static struct broker *broker_with_oldest(struct database *database, int64_t rank) {
    struct sql *sql = &database->sql;
    struct broker *found = NULL;
    struct position oldest = {0};
    for (size_t i = 0; i < database->broker_count; i++) {
        sqlite3_stmt *query = sql_query(sql,
                                        "SELECT run, ticket FROM message WHERE broker = ? AND rank"
                                        " = ? ORDER BY run, ticket LIMIT 1",
                                        "ii", database->brokers[i].number, rank);
        while (sql_row(sql, query)) {
            struct position first = {sqlite3_column_int64(query, 0),
                                     (uint64_t)sqlite3_column_int64(query, 1)};
            if (!found || position_precedes(first, oldest)) {
                found = &database->brokers[i];
                oldest = first;
            }
        }
    }
    return found;
}

static bool drop_oldest(struct database *database) {
    struct sql *sql = &database->sql;
    for (int64_t rank = RANK_COUNT - 1; rank >= 0; rank--) {
        struct broker *broker = broker_with_oldest(database, rank);
        if (broker) {
            int64_t count = sql_change(
                sql, sql_query(sql,
                               "DELETE FROM message WHERE rowid IN (SELECT rowid FROM message"
                               " WHERE broker = ? AND rank = ? ORDER BY run, ticket LIMIT ?)",
                               "iii", broker->number, rank,
                               (int64_t)(rank >= RANK_READING ? DROPPED_AT_ONCE : 1)));
            broker->pending.rows -= count;
            broker->pending.dropped += count;
            broker->damaged = 0; /* They may have been among these. */
            return count > 0;
        }
    }
    return false;
}

static void trim(struct database *database, int64_t max_pages) {
    struct sql *sql = &database->sql;
    int64_t pages = page_count(sql);
    if (pages <= max_pages) {
        return;
    }
    while (pages - sql_value(sql, sql_query(sql, "PRAGMA freelist_count", "")) > max_pages &&
           drop_oldest(database)) {
    }
    sql_script(sql, "PRAGMA incremental_vacuum");
}

/* The write-ahead log counts towards the bound. It runs past its checkpoint by one transaction. */
static int64_t budget_log(struct database *database, int64_t max_bytes) {
    int64_t log_bytes = earlier(max_bytes / 2, later(max_bytes / 4, 128 * INT64_C(1024)));
    log_bytes = earlier(log_bytes, MAX_LOG_BYTES);
    if (log_bytes != database->log_bytes) {
        char script[128];
        snprintf(script, sizeof script,
                 "PRAGMA wal_autocheckpoint = %d; PRAGMA journal_size_limit = %d",
                 (int)later(log_bytes / 2 / PAGE_BYTES - 4, 1), (int)(log_bytes / 2));
        sql_script(&database->sql, script);
        database->log_bytes = log_bytes;
    }
    return log_bytes;
}

static enum database_status update(struct database *database, const struct update *update,
                                   struct text *error) {
    struct sql *sql = &database->sql;
    int64_t max_pages = (update->max_bytes - budget_log(database, update->max_bytes)) / PAGE_BYTES;
    sql_script(sql, "BEGIN");
    note_run(database, update);
    for (size_t i = 0; i < update->removed.count; i++) {
        remove_row(database, &update->removed.list[i]);
    }
    for (size_t i = 0; i < update->added.count; i++) {
        add_row(database, &update->added.list[i]);
    }
    trim(database, max_pages);
    int64_t pages = page_count(sql) - sql_value(sql, sql_query(sql, "PRAGMA freelist_count", ""));
    sql_script(sql, "COMMIT");

    enum database_status status = sql_conclude(sql, error);
    for (size_t i = 0; i < database->broker_count; i++) {
        struct broker *broker = &database->brokers[i];
        if (status == DATABASE_OK) {
            broker->tally.rows += broker->pending.rows;
            broker->tally.dropped += broker->pending.dropped;
            database->pages = pages;
        }
        broker->pending = (struct tally){0};
    }
    return status;
}

/* ---- Reading -------------------------------------------------------------------------------- */

/* NULL if the row is damaged. */
static struct record *record_in(sqlite3_stmt *query) {
    int64_t kind = sqlite3_column_int64(query, 0);
    bool known = kind >= STORED_READING && kind <= STORED_DOCUMENT;
    struct report report = {
        .kind = kinds[known ? kind : STORED_READING],
        .monotonic_us = sqlite3_column_int64(query, 1),
        .seq = (uint64_t)sqlite3_column_int64(query, 2),
        .device = column_text(query, 3),
        .document = column_text(query, 4),
        .members = column_text(query, 5),
    };
    struct origin origin = {
        .run = sqlite3_column_int64(query, 7),
        .run_id = column_text(query, 8),
        .earlier_boot = sqlite3_column_int(query, 9),
        .wall_offset_us = sqlite3_column_int64(query, 10),
    };
    if (!known || !report.device || !report.members || !origin.run_id ||
        (kind == STORED_DOCUMENT) != (report.document != NULL) ||
        row_checksum(&report) != sqlite3_column_int64(query, 6)) {
        return NULL;
    }
    return record_new(&report, &origin);
}

static void add_to_batch(struct broker *broker, enum rank rank, sqlite3_stmt *query,
                         struct recall *recall) {
    struct position position = {sqlite3_column_int64(query, 7),
                                (uint64_t)sqlite3_column_int64(query, 11)};
    struct record *record = record_in(query);
    /* The checksum leaves the kind out, so the rank vouches for it. */
    bool is_rejection = record && record->kind == REPORT_RESULT && rank == RANK_REJECTION;
    if (record && record->rank != rank && !is_rejection) {
        record_release(record);
        record = NULL;
    }
    if (record) {
        record->rank = rank;
        record->id = position.id;
        recall->records[recall->count++] = record;
        recall->bytes += record->size;
        recall->full = recall->count == RECALL_MAX_RECORDS || recall->bytes >= RECALL_MAX_BYTES;
    } else if (position_precedes(broker->last_damaged[rank], position)) {
        broker->last_damaged[rank] = position;
        broker->damaged++;
    }
}

static enum database_status recall(struct database *database, struct recall *recall,
                                   struct text *error) {
    struct sql *sql = &database->sql;
    struct broker *broker = broker_named(database, recall->broker);
    for (int64_t rank = 0; !recall->full && rank < RANK_COUNT; rank++) {
        sqlite3_stmt *query = sql_query(
            sql,
            "SELECT kind, monotonic_us, seq, device, document, members, checksum, run, run_id,"
            " boot_id != ?, wall_offset_us, ticket FROM message LEFT JOIN run ON number = run"
            " WHERE broker = ? AND rank = ? AND (run, ticket) > (?, ?) AND (run, ticket) < (?, ?)"
            " ORDER BY run, ticket",
            "tiiiiii", database->boot_id, broker->number, rank, recall->after[rank].run,
            (int64_t)recall->after[rank].id, database->run, (int64_t)recall->before_id);
        while (!recall->full && sql_row(sql, query)) {
            add_to_batch(broker, (enum rank)rank, query, recall);
        }
        sqlite3_reset(query);
    }
    return sql_conclude(sql, error);
}

const struct database_functions ninepin_database = {
    .open = open_database,
    .close = close_database,
    .update = update,
    .recall = recall,
    .tally = tally,
    .totals = totals,
};
