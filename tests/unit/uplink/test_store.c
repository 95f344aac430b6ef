/* The outbox's file, with the real SQLite module. */
#include "agent/system/clock.h"
#include "agent/uplink/outbox/store.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

enum { MAX_BYTES = 512 * 1024, ROWS_AT_ONCE = 8 };

static struct store store;
static uint64_t last_id;

static int set_up(void **state) {
    (void)state;
    char folder[] = "/tmp/ninepin-store-XXXXXX";
    if (!mkdtemp(folder)) {
        return -1;
    }
    store_init(&store, folder, "lab", "run");
    return 0;
}

static int remove_file(const char *path, const struct stat *status, int kind, struct FTW *place) {
    (void)status, (void)kind, (void)place;
    return remove(path);
}

static int tear_down(void **state) {
    (void)state;
    int failed = nftw(store.folder, remove_file, 2, FTW_DEPTH);
    store_free(&store);
    return failed;
}

/* Of the database, or of the file whose name adds `suffix`; -1 if there is none. */
static int64_t file_size(const char *suffix) {
    char path[128];
    snprintf(path, sizeof path, "%s%s", store.path, suffix);
    struct stat status;
    return stat(path, &status) == 0 ? status.st_size : -1;
}

/* Stores some reports of 1 KB, and deletes them again if they are `delivered`. */
static void add(enum report_kind kind, bool delivered) {
    char members[1000] = {0};
    memset(members, ' ', sizeof members - 1);
    struct report report = {.kind = kind, .device = "room", .members = members};
    struct row list[ROWS_AT_ONCE];
    for (size_t i = 0; i < ROWS_AT_ONCE; i++) {
        list[i] = (struct row){"home", record_new(&report, &(struct origin){0})};
        list[i].record->id = ++last_id;
    }
    struct rows rows = {.list = list, .count = ROWS_AT_ONCE};
    assert_true(store_update(&store, &(struct update){.added = rows, .max_bytes = MAX_BYTES}));
    if (delivered) {
        store_update(&store, &(struct update){.removed = rows, .max_bytes = MAX_BYTES});
    }
    for (size_t i = 0; i < ROWS_AT_ONCE; i++) {
        record_release(list[i].record);
    }
}

static void a_full_file_keeps_its_bound_with_its_log_and_drops_events_last(void **state) {
    (void)state;
    add(REPORT_EVENT, false);
    for (int i = 0; i < 120; i++) {
        add(i % 2 ? REPORT_READING : REPORT_RESULT, false);
        assert_in_range(file_size("") + file_size("-wal"), 1, MAX_BYTES);
    }
    struct recall recall = {.broker = "home", .before_id = INT64_MAX};
    store_recall(&store, &recall);
    assert_true(store_tally(&store, "home").dropped > 60 * (int64_t)ROWS_AT_ONCE);
    assert_true(recall.count > ROWS_AT_ONCE);
    for (size_t i = 0; i < recall.count; i++) {
        assert_int_equal(recall.records[i]->kind, i < ROWS_AT_ONCE ? REPORT_EVENT : REPORT_RESULT);
        record_release(recall.records[i]);
    }
}

static void the_file_is_removed_a_minute_after_it_has_become_empty(void **state) {
    (void)state;
    add(REPORT_READING, true);
    assert_int_equal(store_tidy(&store) - store.used_us, 60 * SECOND_US);
    assert_true(file_size("") > 0);
    store.used_us -= 60 * SECOND_US;
    store_tidy(&store);
    assert_int_equal(file_size(""), -1);
}

static void a_damaged_file_does_not_replace_an_earlier_one(void **state) {
    (void)state;
    for (int size = 1000; size <= 2000; size += 1000) {
        FILE *file = fopen(store.path, "we");
        assert_non_null(file);
        fprintf(file, "%*s", size, "rubbish");
        fclose(file);
        store_inspect(&store);
    }
    assert_int_equal(file_size(".damaged-1"), 1000);
    assert_int_equal(file_size(".damaged-2"), 2000);
}

#define TEST(function) cmocka_unit_test_setup_teardown(function, set_up, tear_down)

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(a_full_file_keeps_its_bound_with_its_log_and_drops_events_last),
        TEST(the_file_is_removed_a_minute_after_it_has_become_empty),
        TEST(a_damaged_file_does_not_replace_an_earlier_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
