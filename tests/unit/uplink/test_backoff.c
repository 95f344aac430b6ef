#include "agent/system/clock.h"
#include "agent/uplink/backoff.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>

#include <cmocka.h>

static const int64_t start_us = 1000 * SECOND_US;

/* Offers a message to a broker that takes it or hangs up. False if it had to wait. */
static bool offer(struct backoff *backoff, const char *payload, bool taken, int64_t now_us) {
    struct packet packet = {0};
    struct text warning = {0};
    text_append(&packet.message.topic, "topic");
    text_append(&packet.message.payload, payload);
    bool sent = backoff_check(backoff, &packet, now_us) <= now_us;
    if (sent && taken) {
        backoff_accepted(backoff, &packet);
    } else if (sent && packet.alone) {
        backoff_refused(backoff, &packet, NULL, now_us, &warning);
    } else if (sent) {
        backoff_lost(backoff, &packet, now_us);
    }
    text_free(&warning);
    packet_free(&packet);
    return sent;
}

static bool is_well(const struct backoff *backoff, int64_t now_us) {
    struct text fault = {0};
    backoff_describe(backoff, now_us, &fault);
    bool well = fault.length == 0;
    text_free(&fault);
    return well;
}

/* Each second for a day, two old messages that are refused and a new one are offered. */
static void offer_for_a_day(struct backoff *backoff, bool new_taken, unsigned *hang_ups,
                            unsigned *delivered) {
    for (int second = 0; second < 86400; second++) {
        int64_t now_us = start_us + second * SECOND_US;
        char payload[16];
        snprintf(payload, sizeof payload, "%d", second);
        *hang_ups += offer(backoff, "bad", false, now_us);
        *hang_ups += offer(backoff, "worse", false, now_us);
        *(new_taken ? delivered : hang_ups) += offer(backoff, payload, new_taken, now_us);
    }
}

static void bad_messages_do_not_close_their_topic(void **state) {
    (void)state;
    struct backoff backoff = {0};
    unsigned hang_ups = 0;
    unsigned delivered = 0;
    offer_for_a_day(&backoff, true, &hang_ups, &delivered);
    assert_in_range(delivered, 86390, 86400);
    assert_in_range(hang_ups, 144, 170);
    assert_false(is_well(&backoff, start_us + 86400 * SECOND_US));
    assert_true(offer(&backoff, "bad", true, start_us + 87000 * SECOND_US));
    assert_true(is_well(&backoff, start_us + 87000 * SECOND_US));
    backoff_free(&backoff);
}

static void a_forbidden_topic_costs_a_connection_only_now_and_then(void **state) {
    (void)state;
    struct backoff backoff = {0};
    unsigned hang_ups = 0;
    offer_for_a_day(&backoff, false, &hang_ups, NULL);
    assert_in_range(hang_ups, 144, 320);
    backoff_free(&backoff);
}

static void one_lost_connection_is_held_against_nothing(void **state) {
    (void)state;
    struct backoff backoff = {0};
    offer(&backoff, "innocent", false, start_us);
    assert_true(is_well(&backoff, start_us));
    assert_true(offer(&backoff, "innocent", true, start_us));
    assert_int_equal(backoff.topic_count, 0);
    backoff_free(&backoff);
}

static void each_kind_of_refusal_has_its_first_and_its_longest_delay(void **state) {
    (void)state;
    static const struct {
        enum packet_type type;
        bool optional;
        const char *cause; /* NULL for a hang-up. */
        int64_t first_s, longest_s;
    } kinds[] = {
        {PACKET_PUBLISH, false, "forbidden", 1, 30},  {PACKET_SUBSCRIBE, false, "forbidden", 1, 30},
        {PACKET_PUBLISH, false, NULL, 1, 600},        {PACKET_SUBSCRIBE, false, NULL, 30, 600},
        {PACKET_PUBLISH, true, "forbidden", 1, 3600}, {PACKET_UNSUBSCRIBE, true, NULL, 60, 3600},
    };
    for (size_t i = 0; i < NP_COUNT(kinds); i++) {
        struct backoff backoff = {0};
        struct packet packet = {.type = kinds[i].type, .optional = kinds[i].optional};
        struct text warning = {0};
        text_append(&packet.message.topic, "topic");
        int64_t now_us = start_us;
        int64_t delay_us = 0;
        for (int refusals = 1; refusals <= 20; refusals++) {
            delay_us =
                backoff_refused(&backoff, &packet, kinds[i].cause, now_us, &warning) - now_us;
            now_us += delay_us;
            assert_true(refusals > 1 || delay_us == kinds[i].first_s * SECOND_US);
            assert_int_equal(is_well(&backoff, now_us),
                             kinds[i].optional || (!kinds[i].cause && refusals == 1));
        }
        assert_int_equal(delay_us, kinds[i].longest_s * SECOND_US);
        text_free(&warning);
        packet_free(&packet);
        backoff_free(&backoff);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bad_messages_do_not_close_their_topic),
        cmocka_unit_test(a_forbidden_topic_costs_a_connection_only_now_and_then),
        cmocka_unit_test(each_kind_of_refusal_has_its_first_and_its_longest_delay),
        cmocka_unit_test(one_lost_connection_is_held_against_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
