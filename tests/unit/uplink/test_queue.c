#include "agent/uplink/outbox/queue.h"

#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

static int set_up(void **state) {
    *state = queue_create("broker", NULL);
    return 0;
}

static int tear_down(void **state) {
    queue_destroy(*state);
    return 0;
}

static void post(struct queue *queue, enum report_kind kind, uint64_t id) {
    char members[1000] = {0};
    memset(members, ' ', sizeof members - 1);
    struct report report = {.kind = kind, .device = "room", .members = members};
    struct record *record = record_new(&report, &(struct origin){0});
    record->id = id;
    queue_add(queue, record);
    record_release(record);
}

static void begin_storing(struct queue *queue) {
    struct entry *entry;
    TAILQ_FOREACH(entry, &queue->by_id, in_order) {
        entry->storage = entry->storage == IN_MEMORY ? BEING_STORED : entry->storage;
    }
}

static struct entry *take_backlog(struct queue *queue, int64_t now_us) {
    return queue_take_backlog(queue, now_us, &(int64_t){INT64_MAX});
}

static void recall(struct queue *queue, uint64_t id) {
    struct report report = {.kind = REPORT_READING, .device = "room", .members = ""};
    struct record *record = record_new(&report, &(struct origin){.run = 1});
    record->id = id;
    queue_recall(queue, record);
    record_release(record);
}

static void a_held_entry_lets_the_others_pass_and_comes_back(void **state) {
    struct queue *queue = *state;
    post(queue, REPORT_EVENT, 1);
    post(queue, REPORT_EVENT, 2);
    queue_hold(queue, take_backlog(queue, 0), 100);
    assert_int_equal(take_backlog(queue, 0)->record->id, 2);
    assert_null(take_backlog(queue, 99));
    assert_int_equal(take_backlog(queue, 100)->record->id, 1);
    assert_int_equal(queue->dropped, 0);
}

static void the_backlog_goes_back_for_a_held_row_only_from_its_end(void **state) {
    struct queue *queue = *state;
    recall(queue, 5);
    recall(queue, 6);
    queue->more_to_recall = true;
    queue_hold(queue, take_backlog(queue, 0), 100);
    queue_delivered(queue, take_backlog(queue, 0));
    assert_null(take_backlog(queue, 100));
    assert_int_equal(queue->cursor[RANK_READING].id, 6);

    queue->more_to_recall = false;
    assert_null(take_backlog(queue, 100));
    assert_int_equal(queue->cursor[RANK_READING].id, 4);
    assert_true(queue->has_backlog);
}

static void without_a_disk_the_oldest_readings_go_first(void **state) {
    struct queue *queue = *state;
    post(queue, REPORT_RESULT, 1);
    post(queue, REPORT_EVENT, 2);
    for (uint64_t id = 3; id <= 10000; id++) {
        post(queue, REPORT_READING, id);
    }
    assert_in_range(queue_depth(queue), 3000, 4200);
    assert_int_equal(queue_depth(queue) + queue->dropped, 10000);
    assert_int_equal(take_backlog(queue, 0)->record->id, 2);
    assert_int_equal(take_backlog(queue, 0)->record->id, 1);
    assert_int_equal(take_backlog(queue, 0)->record->id, 3 + queue->dropped);
}

static void a_report_is_safe_once_it_is_stored_or_acknowledged(void **state) {
    struct queue *queue = *state;
    queue->connected = true;
    post(queue, REPORT_EVENT, 1);
    post(queue, REPORT_EVENT, 2);
    struct entry *first = queue_take_live(queue);
    assert_false(queue_is_safe(queue, 1));
    queue_delivered(queue, first);
    assert_true(queue_is_safe(queue, 1));

    begin_storing(queue);
    assert_false(queue_is_safe(queue, 2));
    queue_stored(queue, false, 0);
    assert_false(queue_is_safe(queue, 2));
    begin_storing(queue);
    queue_stored(queue, true, 0);
    assert_true(queue_is_safe(queue, 2));
}

static void what_is_stored_and_in_flight_is_recalled_only_after_a_loss(void **state) {
    struct queue *queue = *state;
    queue->connected = true;
    post(queue, REPORT_READING, 7);
    queue_take_live(queue);
    begin_storing(queue);
    queue_stored(queue, true, 0);
    assert_int_equal(queue_oldest_stored(queue), 7);
    assert_false(queue->has_backlog);

    post(queue, REPORT_READING, 8);
    queue_disconnect(queue);
    assert_true(queue_oldest_stored(queue) > 8);
    assert_true(queue->has_backlog);
    assert_null(take_backlog(queue, 0)); /* 8 must not overtake 7. */
}

static void a_flood_of_results_does_not_queue_ahead_of_a_reading(void **state) {
    struct queue *queue = *state;
    queue->connected = true;
    for (uint64_t id = 1; id <= 2000; id++) {
        post(queue, REPORT_RESULT, id);
    }
    post(queue, REPORT_READING, 2001);
    int ahead = 0;
    while (queue_take_live(queue)->record->kind != REPORT_READING) {
        ahead++;
    }
    assert_int_equal(ahead, 256);
    assert_int_equal(queue_depth(queue), 2001);
}

#define TEST(function) cmocka_unit_test_setup_teardown(function, set_up, tear_down)

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(a_held_entry_lets_the_others_pass_and_comes_back),
        TEST(the_backlog_goes_back_for_a_held_row_only_from_its_end),
        TEST(without_a_disk_the_oldest_readings_go_first),
        TEST(a_report_is_safe_once_it_is_stored_or_acknowledged),
        TEST(what_is_stored_and_in_flight_is_recalled_only_after_a_loss),
        TEST(a_flood_of_results_does_not_queue_ahead_of_a_reading),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
