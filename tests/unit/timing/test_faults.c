/* When a device that fails is asked, as docs/bus.md says under "Faults" and "Dead devices". */
#include "tests/unit/timing/virtual_bus.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

static const char second_is_null[] = "\"second\":null";
/* Three timeouts, and the 30 ms for which an adapter may hold a reply back. */
enum { LATE_REPLY_MS = 3030 };

static struct fault {
    int first_address;
    enum step_kind kind;
    np_status status;
    int64_t from_ms, until_ms;
    int times;
} fault;

static np_status answer(np_device *device, enum step_kind kind, int64_t now_ms) {
    bool fails = device->address >= fault.first_address &&
                 (fault.kind == ANY_STEP || kind == fault.kind) && now_ms >= fault.from_ms &&
                 (fault.until_ms == 0 || now_ms < fault.until_ms) && fault.times != 0;
    fault.times -= fails;
    return fails ? fault.status : NP_OK;
}

/* Unless `times` is given, the fault has no such limit. */
static void run(struct scenario scenario, struct fault with) {
    fault = with;
    fault.times = with.times ? with.times : -1;
    scenario.answer = answer;
    virtual_bus_run(scenario);
}

static void a_lost_read_is_repeated_twice_before_its_point_is_null(void **state) {
    (void)state;
    for (int losses = 2; losses <= 3; losses++) {
        run((struct scenario){.length_ms = 30000},
            (struct fault){1, SECOND, NP_TIMEOUT, 5000, .times = losses});
        assert_int_equal(reports(1, REPORT_READING, second_is_null, 0)->count > 0, losses == 3);
        assert_about(steps(1, ANY_STEP, 5300)->ms[0], 5200 + LATE_REPLY_MS);
        assert_about(steps(1, SECOND, 5300)->ms[0], 5300 + LATE_REPLY_MS); /* After another. */
        assert_int_equal(reports(1, REPORT_AVAILABILITY, "offline", 0)->count, 0);
    }
}

static void a_busy_instrument_is_asked_four_times_more_within_1500_ms(void **state) {
    (void)state;
    run((struct scenario){.length_ms = 14000}, (struct fault){1, SECOND, NP_BUSY, 5000, 10000, 0});
    const struct times *asked = steps(1, SECOND, 5000);
    static const int64_t expected_ms[] = {5200, 5300, 5500, 5900, 6700, 10200};
    assert_int_equal(asked->count, NP_COUNT(expected_ms));
    for (size_t i = 0; i < asked->count; i++) {
        assert_about(asked->ms[i], expected_ms[i]);
    }
    assert_int_equal(reports(1, REPORT_READING, second_is_null, 0)->count, 1);
}

static void a_silent_measurement_is_at_last_tried_every_8_s(void **state) {
    (void)state;
    run((struct scenario){.length_ms = 600000},
        (struct fault){1, SECOND, NP_TIMEOUT, .from_ms = 5000});
    const struct times *asked = steps(1, SECOND, 100000);
    assert_int_equal(asked->count, 50); /* With the first poll after those 8 s. */
}

static void three_silent_steps_make_a_device_offline_and_end_its_readings(void **state) {
    (void)state;
    run((struct scenario){.length_ms = 60000},
        (struct fault){1, ANY_STEP, NP_TIMEOUT, .from_ms = 5150});
    int64_t third_ms = steps(1, ANY_STEP, 5150)->ms[2];
    assert_about(reports(1, REPORT_AVAILABILITY, "offline", 0)->ms[0], third_ms + 1000);
    assert_int_equal(reports(1, REPORT_READING, "", 5000)->count, 0);
}

static void an_offline_device_is_tried_less_and_less_often_down_to_every_7_s(void **state) {
    (void)state;
    run((struct scenario){.length_ms = 120000},
        (struct fault){1, ANY_STEP, NP_TIMEOUT, .from_ms = 5000});
    const struct times *probes = steps(1, IDENTIFY, 5000);
    assert_in_range(probes->ms[1] - probes->ms[0], LATE_REPLY_MS, 4000);
    for (size_t i = 5; i < probes->count; i++) {
        assert_about(probes->ms[i] - probes->ms[i - 1], 7000);
    }
    assert_true(probes->ms[probes->count - 1] > 120000 - 7000);
}

static void a_device_that_returns_is_identified_and_read_afresh(void **state) {
    (void)state;
    run((struct scenario){.length_ms = 40000},
        (struct fault){1, ANY_STEP, NP_TIMEOUT, 5000, 25000, 0});
    int64_t online_ms = reports(1, REPORT_AVAILABILITY, "online", 25000)->ms[0];
    assert_about(steps(1, IDENTIFY, 25000)->ms[0], online_ms - 100);
    assert_in_range(steps(1, SETTING, 25000)->ms[0], online_ms, online_ms + 400);
}

static void others_wait_for_a_late_reply_only_if_it_names_no_sender(void **state) {
    (void)state;
    for (int unaddressed = 0; unaddressed <= 1; unaddressed++) {
        run((struct scenario){.devices = 2, .length_ms = 15000, .unaddressed = unaddressed},
            (struct fault){1, FIRST, NP_TIMEOUT, 5000, .times = 1});
        int64_t lost_ms = steps(1, FIRST, 5000)->ms[0];
        int64_t wait_ms = unaddressed ? LATE_REPLY_MS : 1000;
        assert_in_range(steps(2, FIRST, 5000)->ms[0] - lost_ms, wait_ms, wait_ms + 400);
    }
}

static void dead_devices_take_turns_in_half_of_the_bus(void **state) {
    (void)state;
    run((struct scenario){.devices = 4, .length_ms = 700000, .unaddressed = true},
        (struct fault){2, ANY_STEP, NP_TIMEOUT, .from_ms = 0});
    size_t fair_share = 600000 / 2 / LATE_REPLY_MS / 3;
    for (int address = 2; address <= 4; address++) {
        assert_in_range(steps(address, ANY_STEP, 100000)->count, fair_share - 2, fair_share + 1);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_lost_read_is_repeated_twice_before_its_point_is_null),
        cmocka_unit_test(a_busy_instrument_is_asked_four_times_more_within_1500_ms),
        cmocka_unit_test(a_silent_measurement_is_at_last_tried_every_8_s),
        cmocka_unit_test(three_silent_steps_make_a_device_offline_and_end_its_readings),
        cmocka_unit_test(an_offline_device_is_tried_less_and_less_often_down_to_every_7_s),
        cmocka_unit_test(a_device_that_returns_is_identified_and_read_afresh),
        cmocka_unit_test(others_wait_for_a_late_reply_only_if_it_names_no_sender),
        cmocka_unit_test(dead_devices_take_turns_in_half_of_the_bus),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
