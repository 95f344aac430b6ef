#include "agent/system/clock.h"
#include "agent/uplink/pace.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

static const int64_t start_us = 1000 * SECOND_US;

/* Sends all that is allowed, from `from_us` for that long, and returns how many packets it was. */
static unsigned send_for(struct pace *pace, int64_t from_us, int64_t length_us, unsigned values) {
    struct packet packet = {.message.values = values};
    unsigned count = 0;
    for (int64_t now_us = from_us, again_us; now_us < from_us + length_us; now_us = again_us) {
        again_us = NEVER;
        while (pace_allows(pace, TRAFFIC_ANY, now_us, &again_us) &&
               pace_allows(pace, TRAFFIC_LIVE, now_us, &again_us)) {
            pace_sent(pace, &packet, now_us);
            count++;
        }
    }
    return count;
}

static void no_second_has_more_than_max_rate(void **state) {
    (void)state;
    static const unsigned rates[] = {2, 10, 100, 1000};
    for (size_t i = 0; i < NP_COUNT(rates); i++) {
        struct pace pace;
        pace_init(&pace, &(struct dialect_limits){0}, rates[i]);
        assert_in_range(send_for(&pace, start_us, SECOND_US, 0), rates[i] / 2, rates[i]);
    }
}

static void thingsboard_gets_no_more_values_in_an_hour_than_it_takes(void **state) {
    (void)state;
    const struct dialect_limits *limits = &dialect_find("thingsboard")->limits;
    struct pace pace;
    pace_init(&pace, limits, 0);
    assert_in_range(send_for(&pace, start_us, 3600 * SECOND_US, 30) * 30, 60000, 64800);
    pace_init(&pace, limits, 100);
    assert_true(send_for(&pace, start_us, 60 * SECOND_US, 30) * 30 > 64800);
}

static void the_rate_is_halved_after_a_hang_up_and_then_recovers(void **state) {
    (void)state;
    struct pace pace;
    pace_init(&pace, &(struct dialect_limits){0}, 200);
    unsigned before = send_for(&pace, start_us, SECOND_US, 0);
    assert_true(pace_lower(&pace, start_us + SECOND_US));
    assert_in_range(send_for(&pace, start_us + 2 * SECOND_US, SECOND_US, 0), 80, before / 2);
    send_for(&pace, start_us + 3 * SECOND_US, 130 * SECOND_US, 0);
    assert_int_equal(send_for(&pace, start_us + 140 * SECOND_US, SECOND_US, 0), before);
}

static void a_backlog_goes_at_2000_a_second_at_most(void **state) {
    (void)state;
    struct pace pace;
    pace_init(&pace, &(struct dialect_limits){0}, 0);
    unsigned count = 0;
    for (int64_t now_us = start_us; now_us < start_us + SECOND_US; now_us += 10) {
        if (pace_allows(&pace, TRAFFIC_BACKGROUND, now_us, &(int64_t){NEVER})) {
            pace_sent(&pace, &(struct packet){.background = true}, now_us);
            count++;
        }
    }
    assert_in_range(count, 1900, 2000);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_second_has_more_than_max_rate),
        cmocka_unit_test(a_backlog_goes_at_2000_a_second_at_most),
        cmocka_unit_test(thingsboard_gets_no_more_values_in_an_hour_than_it_takes),
        cmocka_unit_test(the_rate_is_halved_after_a_hang_up_and_then_recovers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
