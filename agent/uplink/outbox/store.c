#include "agent/uplink/outbox/store.h"

#include "agent/system/clock.h"
#include "agent/system/folder.h"
#include "agent/system/log.h"

#include <errno.h>
#include <inttypes.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const int64_t retry_after_us = 5 * SECOND_US;
static const int64_t linger_us = 60 * SECOND_US;

/* If the kernel gives no boot id, the run's id is used, so each run counts as a new boot. */
static char *read_boot_id(const char *run_id) {
    char line[64] = "";
    FILE *file = fopen("/proc/sys/kernel/random/boot_id", "re");
    bool known = file && fgets(line, sizeof line, file);
    if (file) {
        fclose(file);
    }
    return known ? xstrndup(line, strcspn(line, "\n")) : xstrdup(run_id);
}

void store_init(struct store *store, const char *folder, const char *site, const char *run_id) {
    struct text path = {0};
    text_printf(&path, "%s/outbox-%s.db", folder, site); /* Sites may share the default folder. */
    *store = (struct store){
        .folder = xstrdup(folder),
        .path = text_release(&path),
        .run_id = xstrdup(run_id),
        .boot_id = read_boot_id(run_id),
    };
}

static void close_database(struct store *store) {
    if (store->database) {
        store->functions->close(store->database);
        store->database = NULL;
    }
}

static void remove_if_empty(struct store *store) {
    if (store->database && store_totals(store).rows == 0 && store->fault.length == 0) {
        close_database(store);
        unlink(store->path);
        malloc_trim(0); /* A backlog may have taken megabytes. */
    }
}

void store_free(struct store *store) {
    remove_if_empty(store);
    close_database(store);
    text_free(&store->fault);
    free(store->folder);
    free(store->path);
    free(store->run_id);
    free(store->boot_id);
}

/* ---- Failures ------------------------------------------------------------------------------- */

static void fail(struct store *store, const char *cause) {
    struct text fault = {0};
    text_printf(&fault, "cannot store in %s: %s", store->path, cause);
    if (strcmp(fault.chars, text_string(&store->fault)) != 0) {
        log_error("outbox: %s; meanwhile, what must wait is kept in memory", fault.chars);
    }
    text_free(&store->fault);
    store->fault = fault;
    store->retry_us = monotonic_us() + retry_after_us;
}

static bool move_file(const char *from, const char *to, const char *suffix) {
    struct text old = {0};
    struct text new = {0};
    text_printf(&old, "%s%s", from, suffix);
    text_printf(&new, "%s%s", to, suffix);
    bool moved = rename(old.chars, new.chars) == 0 || errno == ENOENT;
    text_free(&old);
    text_free(&new);
    return moved;
}

static bool set_aside(struct store *store, const char *cause) {
    close_database(store);
    struct text aside = {0};
    for (unsigned number = 1; number == 1 || access(aside.chars, F_OK) == 0; number++) {
        text_clear(&aside);
        text_printf(&aside, "%s.damaged-%u", store->path, number);
    }
    bool moved = move_file(store->path, aside.chars, "-wal") &&
                 move_file(store->path, aside.chars, "-journal") &&
                 move_file(store->path, aside.chars, "");
    if (moved) {
        log_error("outbox: %s is damaged (%s), and is set aside as %s", store->path, cause,
                  aside.chars);
    }
    text_free(&aside);
    return moved;
}

/* True if the operation is worth doing again, on a new file. Clears `error`. */
static bool handle(struct store *store, enum database_status status, struct text *error) {
    bool renewed = status == DATABASE_DAMAGED && set_aside(store, text_string(error));
    if (status != DATABASE_OK && !renewed) {
        fail(store, text_string(error));
    }
    text_free(error);
    return renewed;
}

/* ---- Operations ----------------------------------------------------------------------------- */

static enum database_status open_database(struct store *store, struct text *error) {
    if (store->database) {
        return DATABASE_OK;
    }
    folder_make(store->folder);
    if (access(store->path, F_OK) != 0 && access(store->folder, W_OK) != 0) {
        text_append(error, strerror(errno));
        return DATABASE_FAILED;
    }
    store->functions = installed_module(DATABASE_MODULE, "ninepin_database", error);
    if (!store->functions) {
        return DATABASE_FAILED;
    }
    store->generation++;
    store->used_us = monotonic_us();
    return store->functions->open(store->path, store->run_id, store->boot_id, &store->database,
                                  error);
}

void store_inspect(struct store *store) {
    struct text error = {0};
    folder_make(store->folder);
    if (access(store->path, F_OK) == 0 || access(store->folder, W_OK) != 0) {
        handle(store, open_database(store, &error), &error);
    }
}

static bool write_once(struct store *store, const struct update *update) {
    enum database_status status = DATABASE_FAILED;
    bool again = true;
    for (int attempt = 0; again && attempt < 2; attempt++) {
        struct text error = {0};
        status = open_database(store, &error);
        if (status == DATABASE_OK) {
            status = store->functions->update(store->database, update, &error);
        }
        again = handle(store, status, &error);
    }
    store->used_us = monotonic_us();
    return status == DATABASE_OK;
}

bool store_update(struct store *store, struct update *update) {
    bool failing = store->fault.length > 0;
    update->wall_offset_us = wall_offset_us();
    update->probe = failing;
    bool awaits_retry = failing && monotonic_us() < store->retry_us;
    bool stepped = store->database && update->wall_offset_us != store->wall_offset_us;
    if (!awaits_retry &&
        (update->added.count > 0 || update->removed.count > 0 || stepped || failing)) {
        if (write_once(store, update)) {
            store->wall_offset_us = update->wall_offset_us;
            if (failing) {
                log_info("outbox: storing again");
                text_clear(&store->fault);
                store->generation++;
            }
            return true;
        }
    }
    if (store->database && store->fault.length > 0 && update->removed.count > 0) {
        /* A disk that is too full for more rows may still let some go. */
        struct update removal = *update;
        removal.added.count = 0;
        struct text error = {0};
        store->functions->update(store->database, &removal, &error);
        text_free(&error);
    }
    return store->fault.length == 0 && update->added.count == 0;
}

void store_recall(struct store *store, struct recall *recall) {
    if (!store->database) {
        return;
    }
    bool sound = store_totals(store).damaged_rows == 0;
    struct text error = {0};
    handle(store, store->functions->recall(store->database, recall, &error), &error);
    if (sound && store_totals(store).damaged_rows > 0) {
        log_error("outbox: %s holds messages that fail their checksum; the others are delivered",
                  store->path);
    }
}

struct tally store_tally(struct store *store, const char *broker) {
    return store->database ? store->functions->tally(store->database, broker) : (struct tally){0};
}

struct totals store_totals(const struct store *store) {
    return store->database ? store->functions->totals(store->database) : (struct totals){0};
}

/* A file with damaged rows is set aside only when it has nothing else to give. */
static void set_aside_if_spent(struct store *store) {
    struct totals totals = store_totals(store);
    if (totals.damaged_rows > 0 && totals.damaged_rows >= totals.rows) {
        struct text error = {0};
        text_printf(&error, "%" PRId64 " of its messages cannot be read", totals.rows);
        handle(store, DATABASE_DAMAGED, &error);
    }
}

int64_t store_tidy(struct store *store) {
    if (store->fault.length == 0) {
        set_aside_if_spent(store);
    }
    if (store->fault.length > 0) {
        return store->retry_us;
    }
    if (monotonic_us() >= store->used_us + linger_us) {
        remove_if_empty(store);
    }
    return store->database && store_totals(store).rows == 0 ? store->used_us + linger_us : NEVER;
}
