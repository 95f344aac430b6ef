/* The rules of docs/commands.md. The model checks the queue's three promises in every test. */
#include "tests/unit/bus/model.h"

#include <stdlib.h>

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

static const struct queue_settings defaults = {.expiry_us = 10 * SECOND_US,
                                               .settle_us = 3 * SECOND_US};

static void assert_written(struct model *model, const char *writes) {
    model_run(model, 100 * SECOND_US);
    assert_string_equal(text_string(&model->wire), writes);
}

static const char *status_of(const struct sent_command *command, size_t entry) {
    int status = command->requests[entry].status;
    return status == NO_RESULT ? "no result" : result_status_name((enum result_status)status);
}

#define assert_status(command, entry, expected)                                                    \
    assert_string_equal(status_of(command, entry), expected)

/* ---- Random days ---------------------------------------------------------------------------- */

static void send_something(struct model *model) {
    static const char *const names[] = {"running", "zone", "level", "setpoint", "program", "start"};
    struct text entries = {0};
    unsigned count = model_random(model, 3) ? 1 : 1 + model_random(model, NP_COUNT(names));
    bool named[NP_COUNT(names)] = {0};
    while (count > 0) {
        unsigned place = model_random(model, model_random(model, 3) ? NP_COUNT(names) : SWITCHES);
        if (!named[place]) {
            text_printf(&entries, "%s=%u ", names[place],
                        model_random(model, place < SWITCHES ? 2 : 3));
            named[place] = true;
            count--;
        }
    }
    model_send(model, entries.chars, model_random(model, 8) ? 0 : model_random(model, 30000000));
    text_free(&entries);
}

static void live_a_random_day(uint64_t seed) {
    struct model *model = model_new(seed, defaults);
    model->queue.settings.expiry_us = (1 + model_random(model, 20)) * SECOND_US;
    model->queue.settings.write_gap_us = model_random(model, 2) ? model_random(model, 30000000) : 0;
    model->lag_us = model_random(model, 3) ? model_random(model, 3000000) : 0;
    model->exchange_us = 1000 + model_random(model, model_random(model, 2) ? 20000 : 500000);
    if (model_random(model, 3)) {
        model->faults = (struct faults){model_random(model, 20), model_random(model, 20),
                                        model_random(model, 20), model_random(model, 20)};
    }
    for (unsigned events = 3 + model_random(model, 60); events > 0; events--) {
        unsigned event = model_random(model, 100);
        if (event < 50) {
            send_something(model);
        } else if (event < 70) {
            model_step(model, model->now_us + SECOND_US);
        } else if (event < 88) {
            model_run(model, model_random(model, 5000000));
        } else if (event < 92) { /* Another device's slow step. */
            model->now_us += model_random(model, 15000000);
        } else if (event < 96) {
            model->dead = !model->dead;
        } else {
            model_reload(model);
        }
    }
    model_finish(model);
}

/* NINEPIN_SEEDS=10000000 makes a long search of it. */
static void the_promises_hold_whatever_happens(void **state) {
    (void)state;
    const char *wanted = getenv("NINEPIN_SEEDS");
    uint64_t seeds = wanted ? strtoull(wanted, NULL, 10) : 5000;
    for (uint64_t seed = 1; seed <= seeds; seed++) {
        live_a_random_day(seed);
    }
}

/* ---- Stops ---------------------------------------------------------------------------------- */

static void a_stop_outlasts_a_slow_set_that_ends_in_a_start(void **state) {
    (void)state;
    struct model *model = model_new(0, defaults);
    model->exchange_us = 2 * SECOND_US;
    model_send(model, "setpoint=1 level=1 program=1 running=1", 0);
    struct sent_command *stop = model_send(model, "running=0", 0);
    assert_written(model, "setpoint=1 level=1 program=1 running=1 running=0 ");
    assert_status(stop, 0, "ok");
    model_finish(model);
}

static void a_stop_passes_stored_settings_only_when_it_is_alone(void **state) {
    (void)state;
    struct model *model = model_new(0, defaults);
    model_send(model, "setpoint=1 level=1", 0);
    model_send(model, "running=0", 0);
    assert_written(model, "running=0 setpoint=1 level=1 ");
    text_clear(&model->wire);
    model_send(model, "setpoint=2 level=2", 0);
    model_send(model, "setpoint=3 running=0", 0);
    assert_written(model, "setpoint=2 level=2 setpoint=3 running=0 ");
    model_finish(model);
}

static void a_stop_goes_ahead_of_a_wait_and_again_behind_the_start(void **state) {
    (void)state;
    struct model *model = model_new(0, defaults);
    model->lag_us = 2 * SECOND_US;
    model_send(model, "setpoint=1 running=1", 0);
    model_run(model, SECOND_US);
    struct sent_command *stop = model_send(model, "running=0", 0);
    assert_written(model, "setpoint=1 running=0 running=1 running=0 ");
    assert_status(stop, 0, "ok");
    model_finish(model);
}

static void a_stop_goes_ahead_of_a_start_that_meets_busy(void **state) {
    (void)state;
    struct model *model = model_new(0, defaults);
    model->habits[PROGRAM] = IS_BUSY;
    model_send(model, "program=1", 0);
    model_send(model, "running=0", 0);
    model_run(model, SECOND_US);
    model->habits[PROGRAM] = TAKES_IT;
    assert_written(model, "running=0 program=1 running=0 ");
    model_finish(model);
}

static void a_stop_is_not_skipped_with_the_rest_of_its_set(void **state) {
    (void)state;
    struct model *model = model_new(0, defaults);
    model->faults.garbled = 100;
    struct sent_command *set = model_send(model, "setpoint=1 level=1 running=0", 0);
    assert_written(model, "setpoint=1 setpoint=1 running=0 ");
    assert_status(set, 0, "differs");
    assert_status(set, 1, "skipped");
    assert_status(set, 2, "ok");
    model_finish(model);
}

static void only_a_stop_for_an_online_device_outlasts_an_outage_and_a_reload(void **state) {
    (void)state;
    struct model *model = model_new(0, defaults);
    model->dead = true;
    struct sent_command *while_online = model_send(model, "running=0", 0);
    model_run(model, 20 * SECOND_US);
    struct sent_command *while_offline = model_send(model, "running=0", 0);
    model_run(model, 20 * SECOND_US);
    assert_status(while_offline, 0, "expired");
    model_reload(model);
    model_run(model, 3600 * SECOND_US);
    model->dead = false;
    assert_written(model, "running=0 ");
    assert_status(while_online, 0, "ok");
    model_finish(model);
}

static struct model *both_switches_on(int64_t lag_us) {
    struct model *model = model_new(0, defaults);
    model_send(model, "running=1 zone=1", 0);
    assert_written(model, "running=1 zone=1 ");
    text_clear(&model->wire);
    model->lag_us = lag_us;
    return model;
}

static void a_stop_that_is_not_taken_holds_up_no_other(void **state) {
    (void)state;
    struct model *model = both_switches_on(SECOND_US);
    model->habits[RUNNING] = IS_BUSY;
    model_send(model, "running=0", 0);
    struct sent_command *other = model_send(model, "zone=0", 0);
    model_run(model, 2 * SECOND_US);
    assert_status(other, 0, "ok");
    model_finish(model);
}

static void a_stop_that_another_may_have_undone_outlasts_an_outage(void **state) {
    (void)state;
    struct model *model = both_switches_on(2 * SECOND_US);
    struct sent_command *stops = model_send(model, "running=0 zone=0", 0);
    model_run(model, SECOND_US);
    model->dead = true;
    model_run(model, 60 * SECOND_US);
    model->dead = false;
    model_run(model, 60 * SECOND_US);
    assert_status(stops, 0, "ok");
    model_finish(model);
}

/* The other switch's first stop undoes it, the second mends that, and the third undoes it again. */
static void a_stop_is_not_ok_while_any_later_stop_may_have_undone_it(void **state) {
    (void)state;
    struct model *model = both_switches_on(2 * SECOND_US);
    struct sent_command *stop = model_send(model, "running=0", 0);
    for (int i = 0; i < 3; i++) {
        model_run(model, 1200 * MILLISECOND_US);
        model_send(model, "zone=0", 0);
    }
    assert_written(model, "running=0 zone=0 zone=0 zone=0 running=0 ");
    assert_status(stop, 0, "ok");
    model_finish(model);
}

static void a_stop_is_sent_as_often_as_the_answers_call_for(void **state) {
    (void)state;
    static const struct {
        enum habit habit;
        const char *written, *status;
    } cases[] = {
        {DOES_NOT_HEAR_IT, "running=0 running=0 running=0 running=0 running=0 ", "differs"},
        {IGNORES_IT, "running=0 running=0 ", "differs"},
        {REFUSES_IT, "running=0 ", "refused"},
    };
    for (size_t i = 0; i < NP_COUNT(cases); i++) {
        struct model *model = both_switches_on(0);
        model->habits[RUNNING] = cases[i].habit;
        struct sent_command *stop = model_send(model, "running=0", 0);
        assert_written(model, cases[i].written);
        assert_status(stop, 0, cases[i].status);
        model_finish(model);
    }
}

static void a_busy_machine_is_asked_to_stop_for_a_minute(void **state) {
    (void)state;
    struct model *model = both_switches_on(0);
    model->habits[RUNNING] = IS_BUSY;
    struct sent_command *stop = model_send(model, "running=0", 0);
    model_run(model, 59 * SECOND_US);
    assert_status(stop, 0, "no result");
    model_run(model, 2 * SECOND_US);
    assert_status(stop, 0, "refused");
    model_finish(model);
}

static void an_acknowledged_stop_is_not_sent_again_after_an_outage(void **state) {
    (void)state;
    struct model *model = both_switches_on(2 * SECOND_US);
    struct sent_command *stop = model_send(model, "running=0", 0);
    model_run(model, SECOND_US);
    model->dead = true;
    model_run(model, 60 * SECOND_US);
    model->dead = false;
    assert_written(model, "running=0 ");
    assert_status(stop, 0, "unknown");
    model_finish(model);
}

static void a_stop_from_the_command_line_expires_when_the_device_goes_offline(void **state) {
    (void)state;
    struct model *model = model_new(0, defaults);
    model->local = model->dead = true;
    struct sent_command *stop = model_send(model, "running=0", 0);
    model_run(model, 11 * SECOND_US);
    assert_status(stop, 0, "expired");
    model_finish(model);
}

static void a_start_that_a_stop_has_kept_from_showing_is_acknowledged(void **state) {
    (void)state;
    struct model *model = model_new(0, defaults);
    model->habits[RUNNING] = IGNORES_IT;
    struct sent_command *start = model_send(model, "running=1", 0);
    model_run(model, SECOND_US);
    model_send(model, "running=0", 0);
    assert_written(model, "running=1 running=0 ");
    assert_status(start, 0, "acknowledged");
    model_finish(model);
}

static void a_codec_may_spare_a_stop_unless_a_start_may_yet_show(void **state) {
    (void)state;
    struct model *model = model_new(0, defaults);
    model->spares_switches = true;
    model->lag_us = 2 * SECOND_US;
    struct sent_command *needless = model_send(model, "running=0", 0);
    assert_written(model, "");
    assert_status(needless, 0, "unchanged");
    model_send(model, "start=1", 0);
    model_send(model, "running=0", 0);
    model_run(model, SECOND_US);
    assert_string_equal(text_string(&model->wire), "start=1 running=0 ");
    model_finish(model);
}

static void at_exit_stops_are_read_back_and_repeated(void **state) {
    (void)state;
    struct model *model = both_switches_on(2 * SECOND_US);
    struct sent_command *set = model_send(model, "running=0 level=1 zone=0", 0);
    model_exit(model, 10 * SECOND_US);
    assert_written(model, "running=0 zone=0 running=0 ");
    assert_status(set, 0, "ok");
    assert_status(set, 1, "expired");
    model_finish(model);
}

static void at_exit_a_busy_machine_has_its_time_and_each_stop_a_try(void **state) {
    (void)state;
    for (int64_t patience_us = 0; patience_us <= 10 * SECOND_US; patience_us += 10 * SECOND_US) {
        struct model *model = both_switches_on(0);
        model->habits[RUNNING] = IS_BUSY;
        model->local = true; /* The model expects no result but `ok` of any other stop. */
        struct sent_command *stops = model_send(model, "running=0 zone=0", 0);
        int64_t deadline_us = model->now_us + patience_us;
        model_exit(model, patience_us);
        assert_in_range(model->now_us, deadline_us, deadline_us + SECOND_US);
        assert_status(stops, 0, "expired");
        assert_status(stops, 1, "ok");
        model_finish(model);
    }
}

/* ---- Order ---------------------------------------------------------------------------------- */

static void only_a_plain_value_that_is_alone_is_superseded(void **state) {
    (void)state;
    static const char *const cases[][3] = {
        {"setpoint=1", "setpoint=2", "setpoint=2 "},
        {"running=1", "running=0", "running=0 "},
        {"start=1", "start=1", "start=1 start=1 "},
        {"note=1", "note=2", "note=1 note=2 "},
        {"running=0", "running=1", "running=0 running=1 "},
        {"setpoint=1 level=1", "setpoint=2", "setpoint=1 level=1 setpoint=2 "},
    };
    for (size_t i = 0; i < NP_COUNT(cases); i++) {
        struct model *model = model_new(0, defaults);
        model_send(model, cases[i][0], 0);
        model_send(model, cases[i][1], 0);
        assert_written(model, cases[i][2]);
        model_finish(model);
    }
}

static void a_value_beyond_its_limits_is_not_sent_again_after_a_stop(void **state) {
    (void)state;
    struct model *model = model_new(0, defaults);
    model->lag_us = 2 * SECOND_US;
    model->faults.garbled = 100;
    struct sent_command *set = model_send(model, "setpoint=1", 0);
    model_run(model, SECOND_US);
    model_send(model, "running=0", 0);
    assert_written(model, "setpoint=1 running=0 ");
    assert_status(set, 0, "differs");
    model_finish(model);
}

/* ---- Expiry and bounds ---------------------------------------------------------------------- */

static void a_set_that_has_begun_does_not_expire_on_a_slow_bus(void **state) {
    (void)state;
    struct model *model = model_new(0, defaults);
    model_send(model, "setpoint=1 level=1", 0);
    model_step(model, NEVER);
    model->now_us += 60 * SECOND_US;
    assert_written(model, "setpoint=1 level=1 ");
    model_finish(model);
}

static void a_set_does_not_expire_while_its_first_point_settles(void **state) {
    (void)state;
    struct model *model = model_new(0, defaults);
    model->lag_us = 2 * SECOND_US;
    model_send(model, "setpoint=1 level=1", 9 * SECOND_US);
    assert_written(model, "setpoint=1 level=1 ");
    model_finish(model);
}

static void each_point_of_a_set_renews_its_expiry(void **state) {
    (void)state;
    struct model *model = model_new(0, defaults);
    model->habits[LEVEL] = IS_BUSY;
    model_send(model, "setpoint=1 level=1", 9 * SECOND_US);
    model_run(model, 4 * SECOND_US);
    model->habits[LEVEL] = TAKES_IT;
    assert_written(model, "setpoint=1 level=1 ");
    model_finish(model);
}

static void the_rest_of_a_set_expires_behind_a_stop_that_is_not_taken(void **state) {
    (void)state;
    struct model *model = model_new(0, defaults);
    struct sent_command *set = model_send(model, "setpoint=1 running=0 program=1", 0);
    model_step(model, NEVER);
    model->faults.busy = 100;
    model_run(model, 30 * SECOND_US);
    model->faults.busy = 0;
    assert_written(model, "setpoint=1 running=0 ");
    assert_status(set, 2, "expired");
    model_finish(model);
}

static void a_late_command_expires_and_supersedes_nothing_but_a_late_stop_runs(void **state) {
    (void)state;
    struct model *model = model_new(0, defaults);
    model_send(model, "setpoint=1", 9 * SECOND_US);
    struct sent_command *late = model_send(model, "setpoint=2", 28 * SECOND_US);
    model_send(model, "level=1 running=0", 28 * SECOND_US);
    assert_written(model, "setpoint=1 running=0 ");
    assert_status(late, 0, "expired");
    model_finish(model);
}

static void a_message_expiry_binds_all_but_a_stop(void **state) {
    (void)state;
    struct model *model = model_new(0, defaults);
    model->message_expiry_us = SECOND_US;
    struct sent_command *set = model_send(model, "setpoint=1", 0);
    model_send(model, "running=0", 0);
    model->now_us += 3 * SECOND_US;
    assert_written(model, "running=0 ");
    assert_status(set, 0, "expired");
    model_finish(model);
}

static void a_queue_holds_a_megabyte_and_a_stop(void **state) {
    (void)state;
    struct model *model = model_new(0, defaults);
    for (int i = 0; i < 4; i++) {
        assert_int_equal(model_send(model, "note=250000", 0)->requests[0].status, NO_RESULT);
    }
    assert_status(model_send(model, "note=250000", 0), 0, "rejected");
    assert_int_equal(model_send(model, "note=250000 running=0", 0)->requests[1].status, NO_RESULT);
    model_finish(model);
}

static void a_value_that_takes_the_place_of_another_needs_no_room(void **state) {
    (void)state;
    struct model *model = model_new(0, defaults);
    model_send(model, "setpoint=1", 0);
    for (int i = 0; i < 70; i++) {
        model_send(model, "running=0", 0);
    }
    struct sent_command *newer = model_send(model, "setpoint=2", 0);
    model_run(model, 100 * SECOND_US);
    assert_status(newer, 0, "ok");
    model_finish(model);
}

/* The bus thread was given up in the middle of a write, and returns before the process has ended.
 */
static void a_write_that_returns_after_its_result_leaves_nothing_behind(void **state) {
    (void)state;
    struct model *model = model_new(0, defaults);
    struct sent_command *set = model_send(model, "setpoint=1", 0);
    struct write *write = queue_next(&model->queue, model->now_us).write;
    write->job->running = true;
    assert_int_equal(verdict_start(&model->queue, write, false), ACTION_WRITE);
    queue_end_writes(&model->queue, "stuck");
    assert_status(set, 0, "unknown");
    verdict_after_write(&model->queue, write, &(struct attempt_result){.sent = true});
    queue_release(&model->queue, write->job);
    assert_null(model->queue.writes);
    model_finish(model);
}

static void a_busy_machine_is_asked_for_five_seconds(void **state) {
    (void)state;
    struct model *model = model_new(0, defaults);
    model->faults.busy = 100;
    struct sent_command *refused = model_send(model, "setpoint=1", 0);
    model_run(model, 6 * SECOND_US);
    assert_status(refused, 0, "refused");
    model_send(model, "setpoint=2", 0);
    model_run(model, 4 * SECOND_US);
    model->faults.busy = 0;
    assert_written(model, "setpoint=2 ");
    model_finish(model);
}

/* ---- Settling ------------------------------------------------------------------------------- */

static void there_and_back_on_a_machine_that_lags(void **state) {
    (void)state;
    struct model *model = model_new(0, defaults);
    model->lag_us = 2 * SECOND_US;
    struct sent_command *there = model_send(model, "level=1", 0);
    model_run(model, SECOND_US / 2);
    struct sent_command *back = model_send(model, "level=0", 0);
    assert_written(model, "level=1 level=0 ");
    assert_status(there, 0, "ok");
    assert_status(back, 0, "ok");
    model_finish(model);
}

static void a_write_that_never_shows_differs_when_settle_is_over(void **state) {
    (void)state;
    struct model *model = model_new(0, defaults);
    model->habits[LEVEL] = IGNORES_IT;
    struct sent_command *set = model_send(model, "level=1", 0);
    model_run(model, 2900 * MILLISECOND_US);
    assert_status(set, 0, "no result");
    model_run(model, 300 * MILLISECOND_US);
    assert_status(set, 0, "differs");
    model_finish(model);
}

static void an_action_holds_back_unchanged_but_no_write(void **state) {
    (void)state;
    struct model *model = model_new(0, defaults);
    model_send(model, "start=1", 0);
    struct sent_command *needed = model_send(model, "setpoint=1", 0);
    struct sent_command *needless = model_send(model, "level=0", 0);
    model_run(model, 2900 * MILLISECOND_US);
    assert_status(needed, 0, "ok");
    assert_status(needless, 0, "no result");
    model_run(model, 300 * MILLISECOND_US);
    assert_status(needless, 0, "unchanged");
    model_finish(model);
}

static void a_write_that_may_start_the_machine_holds_back_the_ok_of_a_stop(void **state) {
    (void)state;
    struct model *model = model_new(0, defaults);
    model_send(model, "program=1", 0);
    struct sent_command *stop = model_send(model, "running=0", 0);
    model_run(model, 2900 * MILLISECOND_US);
    assert_string_equal(text_string(&model->wire), "program=1 running=0 ");
    assert_status(stop, 0, "no result");
    model_run(model, 300 * MILLISECOND_US);
    assert_status(stop, 0, "ok");
    model_finish(model);
}

static void write_gap_and_settle_outlast_a_reload(void **state) {
    (void)state;
    struct model *model = model_new(0, defaults);
    model->lag_us = 2 * SECOND_US;
    model->queue.settings.write_gap_us = 60 * SECOND_US;
    struct sent_command *cut_short = model_send(model, "level=1", 0);
    model_run(model, SECOND_US / 2);
    model_reload(model);
    assert_status(cut_short, 0, "unknown");
    model_send(model, "running=1", 0);
    struct sent_command *too_soon = model_send(model, "level=2", 0);
    assert_written(model, "level=1 running=1 ");
    assert_int_equal(model->held[LEVEL], 1);
    assert_status(too_soon, 0, "expired");
    model_finish(model);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_promises_hold_whatever_happens),
        cmocka_unit_test(a_stop_outlasts_a_slow_set_that_ends_in_a_start),
        cmocka_unit_test(a_stop_passes_stored_settings_only_when_it_is_alone),
        cmocka_unit_test(a_stop_goes_ahead_of_a_wait_and_again_behind_the_start),
        cmocka_unit_test(a_stop_goes_ahead_of_a_start_that_meets_busy),
        cmocka_unit_test(a_stop_is_not_skipped_with_the_rest_of_its_set),
        cmocka_unit_test(only_a_stop_for_an_online_device_outlasts_an_outage_and_a_reload),
        cmocka_unit_test(a_stop_that_is_not_taken_holds_up_no_other),
        cmocka_unit_test(a_stop_that_another_may_have_undone_outlasts_an_outage),
        cmocka_unit_test(a_stop_is_not_ok_while_any_later_stop_may_have_undone_it),
        cmocka_unit_test(a_stop_is_sent_as_often_as_the_answers_call_for),
        cmocka_unit_test(a_busy_machine_is_asked_to_stop_for_a_minute),
        cmocka_unit_test(an_acknowledged_stop_is_not_sent_again_after_an_outage),
        cmocka_unit_test(a_stop_from_the_command_line_expires_when_the_device_goes_offline),
        cmocka_unit_test(a_start_that_a_stop_has_kept_from_showing_is_acknowledged),
        cmocka_unit_test(a_codec_may_spare_a_stop_unless_a_start_may_yet_show),
        cmocka_unit_test(at_exit_stops_are_read_back_and_repeated),
        cmocka_unit_test(at_exit_a_busy_machine_has_its_time_and_each_stop_a_try),
        cmocka_unit_test(only_a_plain_value_that_is_alone_is_superseded),
        cmocka_unit_test(a_value_beyond_its_limits_is_not_sent_again_after_a_stop),
        cmocka_unit_test(a_set_that_has_begun_does_not_expire_on_a_slow_bus),
        cmocka_unit_test(a_set_does_not_expire_while_its_first_point_settles),
        cmocka_unit_test(each_point_of_a_set_renews_its_expiry),
        cmocka_unit_test(the_rest_of_a_set_expires_behind_a_stop_that_is_not_taken),
        cmocka_unit_test(a_late_command_expires_and_supersedes_nothing_but_a_late_stop_runs),
        cmocka_unit_test(a_message_expiry_binds_all_but_a_stop),
        cmocka_unit_test(a_queue_holds_a_megabyte_and_a_stop),
        cmocka_unit_test(a_value_that_takes_the_place_of_another_needs_no_room),
        cmocka_unit_test(a_write_that_returns_after_its_result_leaves_nothing_behind),
        cmocka_unit_test(a_busy_machine_is_asked_for_five_seconds),
        cmocka_unit_test(there_and_back_on_a_machine_that_lags),
        cmocka_unit_test(a_write_that_never_shows_differs_when_settle_is_over),
        cmocka_unit_test(an_action_holds_back_unchanged_but_no_write),
        cmocka_unit_test(a_write_that_may_start_the_machine_holds_back_the_ok_of_a_stop),
        cmocka_unit_test(write_gap_and_settle_outlast_a_reload),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
