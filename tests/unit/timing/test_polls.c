/* When a device that answers is asked, as docs/bus.md says under "Polling". A device is identified
 * in the first 100 ms, so its polls are due at 100, 5100, 10100 and so on. */
#include "tests/unit/timing/virtual_bus.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

static void assert_every(const struct times *times, int64_t first_ms, int64_t period_ms,
                         size_t count) {
    assert_int_equal(times->count, count);
    for (size_t i = 0; i < count; i++) {
        assert_about(times->ms[i], first_ms + (int64_t)i * period_ms);
    }
}

static void each_kind_of_point_keeps_its_pace_without_drift(void **state) {
    (void)state;
    virtual_bus_run((struct scenario){.length_ms = 3600000});
    assert_every(steps(1, FIRST, 0), 100, 5000, 720);
    assert_every(steps(1, SETTING, 0), 300, 60000, 60);
    assert_int_equal(steps(1, SLOW, 0)->count, 180);
    assert_int_equal(steps(1, IDENTIFY, 0)->count, 1);
}

static void a_slow_point_has_no_readings_of_its_own(void **state) {
    (void)state;
    virtual_bus_run((struct scenario){.length_ms = 50000});
    assert_every(steps(1, SLOW, 1000), 20300, 20000, 2);
    assert_every(reports(1, REPORT_READING, "", 1000), 5300, 5000, 9);
}

static void a_reading_is_dated_at_its_first_measurement(void **state) {
    (void)state;
    virtual_bus_run((struct scenario){.length_ms = 20000});
    assert_every(reading_dates(1, 0), 200, 5000, 4);
}

static np_status stall_once(np_device *device, enum step_kind kind, int64_t now_ms) {
    return kind == SECOND && now_ms / 1000 == 5 ? device->host->pause(device, 17000) : NP_OK;
}

static void missed_polls_are_not_made_up(void **state) {
    (void)state;
    virtual_bus_run((struct scenario){.length_ms = 35000, .answer = stall_once});
    assert_int_equal(steps(1, FIRST, 6000)->count, 3); /* One late poll, for the three missed. */
    assert_every(steps(1, FIRST, 23000), 25100, 5000, 2);
}

static void one_poll_answers_all_waiting_gets(void **state) {
    (void)state;
    virtual_bus_run((struct scenario){.length_ms = 5000, .command_ms = 2000, .gets = 3});
    assert_int_equal(reports(1, REPORT_READING, "", 2000)->count, 3);
    for (enum step_kind kind = FIRST; kind <= SLOW; kind++) {
        assert_int_equal(steps(1, kind, 2000)->count, 1);
    }
    assert_int_equal(steps(1, IDENTIFY, 2000)->count, 0);
}

static void a_command_goes_between_the_steps_of_a_poll(void **state) {
    (void)state;
    virtual_bus_run((struct scenario){.length_ms = 65000, .command_ms = 60150});
    int64_t written_ms = steps(1, WRITE, 0)->ms[0];
    assert_in_range(written_ms, 60200, steps(1, SECOND, 60000)->ms[0] - 100);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_kind_of_point_keeps_its_pace_without_drift),
        cmocka_unit_test(a_slow_point_has_no_readings_of_its_own),
        cmocka_unit_test(a_reading_is_dated_at_its_first_measurement),
        cmocka_unit_test(missed_polls_are_not_made_up),
        cmocka_unit_test(one_poll_answers_all_waiting_gets),
        cmocka_unit_test(a_command_goes_between_the_steps_of_a_poll),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
