#include "agent/http/view/alarms.h"
#include "agent/http/view/chart.h"
#include "agent/http/view/journal.h"
#include "agent/http/view/reading.h"
#include "agent/system/clock.h"
#include "tests/unit/support/checks.h"

#include <string.h>

static size_t occurrences(const char *text, const char *part) {
    size_t count = 0;
    for (; (text = strstr(text, part)); text++) {
        count++;
    }
    return count;
}

static void assert_chart(const struct series *series, int64_t now_s, int64_t interval_s,
                         const char *caption, size_t lines) {
    struct text html = {0};
    int64_t now_us = now_s * SECOND_US;
    struct time_axis axis = {now_us - SERIES_SPAN_US, now_us, interval_s * SECOND_US};
    chart_render(series, axis, 1, &html);
    assert_non_null(strstr(text_string(&html), caption));
    assert_int_equal(occurrences(text_string(&html), "class=\"line\""), lines);
    text_free(&html);
}

static void fill(struct series *series, int64_t from_s, int64_t to_s, int64_t step_s) {
    for (int64_t second = from_s; second < to_s; second += step_s) {
        series_add(series, second * SECOND_US, second == 100 ? 99 : 20);
    }
}

static void a_spike_stays_in_the_plot_for_an_hour(void **state) {
    (void)state;
    struct series series = {0};
    fill(&series, 0, 3600, 1);
    assert_chart(&series, 3600, 1, ">20.0 to 99.0<", 1);
    fill(&series, 3600, 3750, 1);
    assert_chart(&series, 3750, 1, ">20.0<", 1);
    assert_chart(&series, 8000, 1, "", 0);
}

static void an_outage_breaks_the_line_but_a_slow_poll_does_not(void **state) {
    (void)state;
    struct series series = {0};
    fill(&series, 0, 1500, 300);
    assert_chart(&series, 1500, 300, ">20.0<", 1);
    fill(&series, 2400, 3000, 300);
    assert_chart(&series, 3000, 300, ">20.0<", 2);
    fill(&series, 900000, 900001, 1);
    assert_chart(&series, 900001, 300, "20.0", 1);
}

static void a_caption_keeps_the_digits_of_a_large_counter(void **state) {
    (void)state;
    struct series series = {0};
    series_add(&series, 0, 20000000.1);
    series_add(&series, SECOND_US, 20000000.7);
    assert_chart(&series, 1, 1, ">20000000.1 to 20000000.7<", 1);
}

static void a_text_cannot_pose_as_a_value(void **state) {
    (void)state;
    struct json_walk reading = json_walk_members(
        "\"note\":\"\\\",\\\"level\\\":9\",\"level\":18446744073709551615,\"x\":null");
    struct span level = reading_next(&reading, &(np_point){.name = "level", .flags = NP_READ});
    assert_int_equal(level.length, 20);
    assert_memory_equal(level.start, "18446744073709551615", 20);
    assert_null(reading_next(&reading, &(np_point){.name = "x", .flags = NP_READ}).start);
}

static void a_journal_keeps_the_newest_and_cuts_whole_characters(void **state) {
    (void)state;
    struct text members = {0};
    text_append(&members, "\"event_type\":\"alarm\",\"text\":\"");
    for (int i = 0; i < 200; i++) {
        text_append(&members, "ř");
    }
    text_append(&members, "\"");
    struct journal journal = {0};
    struct report report = {.kind = REPORT_EVENT, .device = "a", .members = members.chars};
    for (report.monotonic_us = 1; report.monotonic_us <= 50; report.monotonic_us++) {
        struct journal_entry entry = journal_describe(&report);
        journal_add(&journal, &entry);
    }
    assert_int_equal(journal_at(&journal, 0)->monotonic_us, 50);
    assert_int_equal(journal_at(&journal, JOURNAL_LENGTH - 1)->monotonic_us, 31);
    assert_null(journal_at(&journal, JOURNAL_LENGTH));
    assert_string_equal(journal_at(&journal, 0)->headline, "alarm");
    assert_int_equal(strlen(journal_at(&journal, 0)->details), 238);
    text_free(&members);
}

static void raise_event(struct alarms *alarms, int hour, const char *type, const char *text) {
    static const char *const types[] = {"alarm", "fault", "fault_cleared", NULL};
    struct point point = {.declared = {.name = "events", .type = NP_EVENT, .options = types}};
    struct schema schema = {.points = &point, .point_count = 1};
    struct text members = {0};
    text_printf(&members, "\"event_type\":\"%s\",\"point\":\"events\",\"text\":\"%s\"", type, text);
    struct report event = {.members = members.chars, .monotonic_us = SECOND_US * 3600 * hour};
    alarms_observe(alarms, &schema, &event);
    text_free(&members);
}

static void a_fault_lasts_until_it_is_cleared_and_an_alarm_for_a_day(void **state) {
    (void)state;
    struct alarms alarms = {0};
    raise_event(&alarms, 0, "fault", "pump");
    raise_event(&alarms, 1, "alarm", "too hot");
    raise_event(&alarms, 2, "alarm", "door");
    raise_event(&alarms, 3, "alarm", "too hot");
    raise_event(&alarms, 4, "fault", "fan");
    assert_int_equal(alarms.count, 3);
    alarms_expire(&alarms, SECOND_US * 3600 * 26);
    assert_int_equal(alarms.count, 2);
    assert_string_equal(alarms.list[1].sentence, "Alarm: too hot");
    alarms_expire(&alarms, SECOND_US * 3600 * 1000);
    assert_int_equal(alarms.count, 1);
    assert_string_equal(alarms.list[0].sentence, "Fault: fan");
    raise_event(&alarms, 1001, "fault_cleared", "fan");
    assert_int_equal(alarms.count, 0);
}

static void a_long_event_is_still_an_alarm(void **state) {
    (void)state;
    char text[5000] = {0};
    memset(text, 'x', sizeof text - 1);
    struct alarms alarms = {0};
    raise_event(&alarms, 0, "fault", text);
    assert_int_equal(alarms.count, 1);
    assert_memory_equal(alarms.list[0].sentence, "Fault: xxx", 10);
}

static void a_journal_shows_a_number_as_it_was_requested(void **state) {
    (void)state;
    struct report result = {.kind = REPORT_RESULT,
                            .device = "a",
                            .members = "\"point\":\"total\",\"requested\":9007199254740993"};
    struct journal_entry entry = journal_describe(&result);
    assert_string_equal(entry.details, "total = 9007199254740993");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_spike_stays_in_the_plot_for_an_hour),
        cmocka_unit_test(an_outage_breaks_the_line_but_a_slow_poll_does_not),
        cmocka_unit_test(a_caption_keeps_the_digits_of_a_large_counter),
        cmocka_unit_test(a_fault_lasts_until_it_is_cleared_and_an_alarm_for_a_day),
        cmocka_unit_test(a_long_event_is_still_an_alarm),
        cmocka_unit_test(a_journal_shows_a_number_as_it_was_requested),
        cmocka_unit_test(a_text_cannot_pose_as_a_value),
        cmocka_unit_test(a_journal_keeps_the_newest_and_cuts_whole_characters),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
