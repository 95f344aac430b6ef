/* The codec against its simulator. */
#include "tests/unit/support/checks.h"

#include <stdio.h>

#define NO_OTHER_STEPS "'humidity':[],'illumination':[],'ventilation':[],'switch_contact':[]"
#define DAY_PROGRAM(steps) "{'type':'day','temperature':[" steps "]," NO_OTHER_STEPS "}"
#define PROGRAM(type, days, steps)                                                                 \
    "{'type':'" type "','duration_days':" #days ",'cycles':0,'end':'hold','end_signal':false,"     \
    "'temperature':[" steps "]," NO_OTHER_STEPS "}"
#define WARM_DAY DAY_PROGRAM("{'day':1,'time':'06:00','value':40}")
#define FIRST_BLOCKS "parameters 19\nblock 20\nblock 21\nblock 22\n"
#define ALL_BLOCKS                                                                                 \
    FIRST_BLOCKS "block 23\nblock 24\nblock 25\nblock 26\nblock 27\nblock 28\nblock 29\n"

extern const struct sim_model sim_model_climate_cabinet;

static void set(struct fake_host *host, const char *key, const char *value) {
    assert_true(fake_sim_set(host, key, value));
}

static struct fake_host *cabinet(void) {
    struct fake_host *host = fake_new(ninepin_codec(), "{'baud': 9600}");
    fake_simulate(host, &sim_model_climate_cabinet);
    return host;
}

static void refuse(struct fake_host *host, const char *status, const char *job, const char *count) {
    set(host, "error", "5");
    set(host, "error_status", status);
    set(host, "error_job", job);
    set(host, "error_count", count);
}

static void test_the_cabinet_follows_its_ramp(void **state) {
    (void)state;
    struct fake_host *host = cabinet();
    assert_ok(host, fake_write(host, "temperature_setpoint", "-10"));
    fake_advance(host, 120);
    assert_ok(host, fake_poll(host));
    assert_value(host, "temperature_setpoint", "-10");
    assert_value(host, "temperature_active_setpoint", "28.0");
    fake_advance(host, 3000);
    assert_reads(host, "temperature", "-10.0");
    assert_string_equal(fake_sim_get(host, "unacknowledged"), "0");
    assert_finished(host);
}

static void test_the_thermostat_has_humidity_where_there_is_one(void **state) {
    (void)state;
    struct fake_host *host = cabinet();
    set(host, "has_humidity", "0");
    assert_ok(host, fake_identify(host));
    assert_null(host->schema->thermostats[0].humidity);
    assert_reads(host, "humidity", "null");
    set(host, "has_humidity", "1");
    assert_reads(host, "humidity", "50.0");
    assert_string_equal(host->schema->thermostats[0].humidity, "humidity");
    assert_finished(host);
}

static void test_one_alarm_for_each_call(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"288,0xF1", "\"door open\",\"severity\":\"notice\",\"state\":\"new\""},
        {"136,0xC2", "\"temperature pre-alarm\",\"severity\":\"small\",\"state\":\"acknowledged\""},
        {"404,0x04", "\"external sensor\",\"severity\":\"heavy\",\"state\":\"deleted\""},
        {"16,0x73", "16,\"text\":\"unknown message\",\"severity\":null,\"state\":null"},
    };
    struct fake_host *host = cabinet();
    for (size_t i = 0; i < NP_COUNT(cases); i++) {
        set(host, "alarm", cases[i][0]);
    }
    assert_ok(host, fake_identify(host));
    assert_ok(host, fake_probe(host));
    for (size_t i = 0; i < NP_COUNT(cases); i++) {
        assert_int_equal(host->line.change_count, i);
        assert_ok(host, fake_read(host, "alarms"));
        assert_mentions(host->events, cases[i][1]);
        assert_int_equal(host->event_count, i + 1);
    }
    assert_finished(host);
}

static void test_wrong_programs_are_named(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"{'type':'day'}", "temperature is missing"},
        {"{'type':'week','temperature':[]," NO_OTHER_STEPS "}", "duration_days is missing"},
        {"{'type':'year'}", "type must be one of"},
        {"{'type':'day','cycles':3}", "cycles cannot be chosen"},
        {"{'type':'week','duration_days':15}", "from 1 to 14"},
        {"{'type':'week','duration_days':7,'cycles':256}", "from 0 to 100"},
        {"{'type':'day','temperatur':[]}", "unknown key"},
        {DAY_PROGRAM("{'day':1,'time':'06:00','value':20.5}"), "temperature[0].value"},
        {DAY_PROGRAM("{'day':1,'time':'06:00','value':65556}"), "from -50 to 150"},
        {DAY_PROGRAM("{'day':1,'time':'06:00','value':46}"), "limit"},
        {DAY_PROGRAM("{'day':1,'time':'06:00','raw':200}"), "unknown key \"raw\""},
        {"{'type':'day','temperature':[],'humidity':[{'day':1,'time':'0:00','value':50,'raw':50}]}",
         "not both"},
        {"{'type':'day','temperature':[],'humidity':[],"
         "'illumination':[{'day':1,'time':'0:00','raw':65586}]}",
         "to 32767"},
        {DAY_PROGRAM("{'day':15,'time':'00:01','value':20}"), "after the end of day 1,"},
        {DAY_PROGRAM("{'day':3,'time':'06:00','value':20}"), "after the end of day 1,"},
        {PROGRAM("week", 14, "{'day':8,'time':'00:01','value':20}"), "after the end of day 7,"},
        {PROGRAM("real_time", 2, "{'day':4,'time':'00:00','value':20}"), "after the end of day 2,"},
        {PROGRAM("real_time", 14, "{'day':15,'time':'00:01','value':20}"), "end of day 14,"},
        {DAY_PROGRAM("{'day':47,'time':'06:00','value':20}"), "temperature[0].day"},
        {DAY_PROGRAM("{'day':1,'time':'24:00','value':20}"), "temperature[0].time"},
        {DAY_PROGRAM("{'day':1,'time':'06:00','value':20},{'day':1,'time':'05:59','value':20}"),
         "temperature[1] is earlier"},
        {"{'type':'day','temperature':[],'humidity':[{'day':1,'time':'0:00','value':9}]}", "limit"},
    };
    struct fake_host *host = cabinet();
    fake_limit(host, "temperature_setpoint", 4, 45);
    fake_limit(host, "humidity_setpoint", 10, 90);
    for (size_t i = 0; i < NP_COUNT(cases); i++) {
        assert_fails(host, fake_write(host, "program1", cases[i][0]), NP_INVALID, cases[i][1]);
    }
    assert_int_equal(host->line.request_count, 0);
    assert_finished(host);
}

static void test_the_temperature_range_is_an_option(void **state) {
    (void)state;
    struct fake_host *host = fake_new(ninepin_codec(), "{'baud': 9600, 'max_temperature': 39}");
    assert_true(fake_point(host, "temperature_setpoint")->max == 39);
    assert_fails(host, fake_check_document(host, "program1", WARM_DAY), NP_INVALID, "to 39");
    assert_finished(host);
    host = fake_new(ninepin_codec(), "{'baud': 9600, 'min_temperature': 150}");
    assert_mentions(host->complaints, "must be below");
    fake_free(host);
}

static void test_an_upload_is_whole_and_only_on_change(void **state) {
    (void)state;
    struct fake_host *host = cabinet();
    assert_ok(host, fake_write(host, "program3", WARM_DAY));
    assert_status(host, fake_write(host, "program3", WARM_DAY), NP_UNCHANGED);
    assert_string_equal(text_string(&host->line.changes), ALL_BLOCKS);
    assert_string_equal(fake_sim_get(host, "program3_temperature"), "360:40");
    assert_finished(host);
}

static void test_an_upload_starts_over_after_an_error(void **state) {
    (void)state;
    struct fake_host *host = cabinet();
    refuse(host, "0x60", "23", "2");
    assert_ok(host, fake_write(host, "program3", WARM_DAY));
    assert_string_equal(text_string(&host->line.changes), FIRST_BLOCKS FIRST_BLOCKS ALL_BLOCKS);
    assert_finished(host);
}

static void fall_silent(struct fake_line *line, struct text *reply) {
    if (line->change_count >= *(size_t *)line->tamper_context) {
        text_clear(reply);
    }
}

static void test_a_broken_upload_says_what_may_be_left(void **state) {
    (void)state;
    struct fake_host *host = cabinet();
    refuse(host, "0x80", "19", "3");
    assert_fails(host, fake_write(host, "program3", WARM_DAY), NP_REFUSED, "is as it was");
    set(host, "forgetful", "1");
    assert_fails(host, fake_write(host, "program3", WARM_DAY), NP_DIFFERS,
                 "first half of the temperature profile read back different");
    set(host, "forgetful", "0");
    refuse(host, "0x60", "23", "3");
    assert_fails(host, fake_write(host, "program3", WARM_DAY), NP_REFUSED,
                 "second half of the humidity profile: wrong block or value (error 5); the program "
                 "may be partial");
    assert_finished(host);

    for (size_t changes = 1; changes <= 11; changes++) {
        host = cabinet();
        host->line.tamper = fall_silent;
        host->line.tamper_context = &changes;
        assert_fails(host, fake_write(host, "program3", WARM_DAY), NP_TIMEOUT, "may be partial");
        assert_finished(host);
    }

    host = cabinet();
    refuse(host, "0x50", "29", "1");
    assert_fails(host, fake_write(host, "program3", WARM_DAY), NP_BAD_REPLY,
                 "could not be read back");
    assert_finished(host);
}

static void test_a_download_never_mixes_two_programs(void **state) {
    (void)state;
    struct fake_host *host = cabinet();
    unsigned step = 0;
    while (step < 3) {
        assert_status(host, fake_read_document_step(host, "program1", NULL, step++), NP_MORE);
    }
    assert_ok(host, fake_write(host, "program1", WARM_DAY));
    while (fake_read_document_step(host, "program1", NULL, step++) == NP_MORE) {
        assert_in_range(step, 0, 20);
    }
    assert_json(text_string(&host->document),
                "{\"type\":\"day\",\"temperature\":[{\"day\":1,\"time\":\"06:00\",\"value\":40}],"
                "\"humidity\":[],\"illumination\":[],\"ventilation\":[],\"switch_contact\":[]}");
    assert_finished(host);
}

static int pick(uint32_t *seed, int min, int max) {
    *seed = *seed * 1664525U + 1013904223U;
    return min + (int)(*seed >> 8U) % (max - min + 1);
}

static void invent_program(uint32_t *seed, int steps, struct text *json) {
    static const char *const types[] = {"week", "process_time", "real_time"};
    static const char *const ends[] = {"hold", "end", "controlled_off", "switch_off", "program4"};
    static const struct {
        const char *name;
        int min, max;
    } profiles[] = {{"temperature", -50, 150},
                    {"humidity", 0, 100},
                    {"illumination", 0, 100},
                    {"ventilation", 50, 100},
                    {"switch_contact", 0, 1}};
    text_printf(json, "{\"type\":\"%s\"", types[pick(seed, 0, 2)]);
    int days = pick(seed, 1, 14);
    int longest_step = (days < 7 ? days : 7) * 1440 / 71;
    text_printf(json, ",\"duration_days\":%d", days);
    text_printf(json, ",\"cycles\":%d", pick(seed, 0, 100));
    text_printf(json, ",\"end\":\"%s\"", ends[pick(seed, 0, 4)]);
    text_printf(json, ",\"end_signal\":%s", pick(seed, 0, 1) ? "true" : "false");
    for (size_t i = 0; i < NP_COUNT(profiles); i++) {
        text_printf(json, ",\"%s\":[", profiles[i].name);
        for (int step = 0, minute = 0; step < steps;
             step++, minute += pick(seed, 0, longest_step)) {
            text_printf(json, "%s{\"day\":%d,\"time\":\"%02d:%02d\",\"value\":%d}", step ? "," : "",
                        minute / 1440 + 1, minute / 60 % 24, minute % 60,
                        pick(seed, profiles[i].min, profiles[i].max));
        }
        text_append(json, "]");
    }
    text_append(json, "}");
}

static void test_programs_of_every_length_round_trip(void **state) {
    (void)state;
    struct fake_host *host = cabinet();
    uint32_t seed = 9;
    for (int steps = 0; steps <= 71; steps++) {
        struct text json = {0};
        char name[16];
        snprintf(name, sizeof name, "program%d", steps % 4 + 1);
        invent_program(&seed, steps, &json);
        if (steps <= 70) {
            assert_ok(host, fake_write(host, name, json.chars));
            assert_document(host, name, json.chars);
        } else {
            assert_fails(host, fake_write(host, name, json.chars), NP_INVALID, "at most 70");
        }
        text_free(&json);
    }
    assert_finished(host);
}

static void test_properties(void **state) {
    (void)state;
    struct fake_host *host = cabinet();
    set(host, "frozen", "1"); /* A byte that is damaged into a NAK costs a timeout. */
    set(host, "clock", "2026-12-16T16:16:16");
    set(host, "temperature", "-1.6");
    set(host, "alarm", "398");
    assert_property(host, property_any_split);
    assert_property(host, property_corruption_is_never_read);
    assert_property(host, property_round_trip);
    assert_finished(host);
}

static void test_a_value_of_another_scale_goes_round_raw(void **state) {
    (void)state;
    static const char program[] =
        "{\"type\":\"process_time\",\"duration_days\":14,\"cycles\":1,\"end\":\"hold\","
        "\"end_signal\":false,\"temperature\":[{\"day\":15,\"time\":\"00:00\",\"value\":20}],"
        "\"humidity\":[{\"day\":1,\"time\":\"06:00\",\"raw\":655}],\"illumination\":[],"
        "\"ventilation\":[{\"day\":1,\"time\":\"06:00\",\"raw\":0},"
        "{\"day\":1,\"time\":\"07:00\",\"value\":50}],"
        "\"switch_contact\":[{\"day\":1,\"time\":\"06:00\",\"raw\":3}]}";
    struct fake_host *host = cabinet();
    set(host, "any_profile_value", "1");
    assert_ok(host, fake_write(host, "program3", program));
    assert_string_equal(fake_sim_get(host, "program3_humidity"), "360:655");
    assert_document(host, "program3", program);
    fake_limit(host, "humidity_setpoint", 10, 90);
    assert_fails(host, fake_write(host, "program4", program), NP_INVALID, "limit");
    assert_finished(host);
}

static void test_the_value_of_an_empty_step_is_no_difference(void **state) {
    (void)state;
    struct fake_host *host = cabinet();
    set(host, "empty_step_value", "-1");
    assert_ok(host, fake_write(host, "program3", WARM_DAY));
    assert_status(host, fake_write(host, "program3", WARM_DAY), NP_UNCHANGED);
    assert_finished(host);
}

static void test_blocks_of_other_firmware_are_read_but_not_written(void **state) {
    (void)state;
    struct fake_host *host = cabinet();
    set(host, "extra_bytes", "2");
    set(host, "alarm", "398");
    assert_ok(host, fake_identify(host));
    assert_ok(host, fake_poll(host));
    assert_value(host, "temperature", "30.0");
    assert_value(host, "ventilation", "100");
    assert_mentions(host->events, "over temperature");
    assert_fails(host, fake_write(host, "ventilation", "60"), NP_INVALID, "13 bytes");
    assert_fails(host, fake_write(host, "program3", WARM_DAY), NP_INVALID, "7 bytes");
    assert_string_equal(text_string(&host->line.changes), "alarm 398 consumed\n");
    set(host, "extra_bytes", "-2");
    assert_reads(host, "door_bits", "0");
    assert_value(host, "output1_bits", "null");
    assert_finished(host);
}

static void insert_a_zero_once(struct fake_line *line, struct text *reply) {
    struct text damaged = {0};
    text_append_bytes(&damaged, reply->chars, 6);
    text_append_bytes(&damaged, "", 1);
    text_append_bytes(&damaged, reply->chars + 6, reply->length - 6);
    text_free(reply);
    *reply = damaged;
    line->tamper = NULL;
}

static void test_a_zero_from_the_line_shifts_no_value(void **state) {
    (void)state;
    struct fake_host *host = cabinet();
    host->line.tamper = insert_a_zero_once;
    assert_reads(host, "temperature", "30.0");
    assert_finished(host);
}

static void assert_problem_after(struct fake_host *host, const char *alarm, const char *problem) {
    set(host, "alarm", alarm);
    assert_ok(host, fake_read(host, "alarms"));
    assert_reads(host, "problem", problem);
}

static void test_an_alarm_is_a_problem_until_it_is_dealt_with(void **state) {
    (void)state;
    struct fake_host *host = cabinet();
    assert_reads(host, "problem", "null");
    assert_problem_after(host, "302,0xF1", "false");
    assert_problem_after(host, "398,0xF8", "true");
    assert_problem_after(host, "291,0xF2", "true");
    assert_problem_after(host, "291,0xC2", "true");
    assert_problem_after(host, "398,0x08", "false");
    assert_problem_after(host, "398,0xF8", "true");
    assert_ok(host, fake_write(host, "clear_problem", "PRESS"));
    assert_reads(host, "problem", "false");
    assert_problem_after(host, "398,0xF8", "true");
    host->unix_ms += INT64_C(24) * 3600 * 1000;
    assert_reads(host, "problem", "false");
    assert_finished(host);
}

static void test_a_problem_outlasts_the_setting_of_the_system_clock(void **state) {
    (void)state;
    struct fake_host *host = cabinet();
    int64_t true_ms = host->unix_ms;
    host->clock_unset = true;
    host->unix_ms = 1000;
    assert_problem_after(host, "398,0xF8", "true");
    host->clock_unset = false;
    host->unix_ms = true_ms;
    assert_reads(host, "problem", "true");
    host->unix_ms += INT64_C(24) * 3600 * 1000;
    assert_reads(host, "problem", "false");
    assert_finished(host);
}

static void test_each_program_has_a_summary(void **state) {
    (void)state;
    struct fake_host *host = cabinet();
    assert_reads(host, "program1_summary", "\"Process time, 14 days, 100 cycles, then program 4\"");
    assert_reads(host, "program3_summary", "\"Day program\"");
    assert_ok(host, fake_write(host, "program3", PROGRAM("week", 7, "")));
    assert_reads(host, "program3_summary", "\"Week program, 7 days, for ever\"");
    assert_finished(host);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_the_cabinet_follows_its_ramp),
        cmocka_unit_test(test_the_thermostat_has_humidity_where_there_is_one),
        cmocka_unit_test(test_one_alarm_for_each_call),
        cmocka_unit_test(test_wrong_programs_are_named),
        cmocka_unit_test(test_the_temperature_range_is_an_option),
        cmocka_unit_test(test_an_upload_is_whole_and_only_on_change),
        cmocka_unit_test(test_an_upload_starts_over_after_an_error),
        cmocka_unit_test(test_a_broken_upload_says_what_may_be_left),
        cmocka_unit_test(test_a_download_never_mixes_two_programs),
        cmocka_unit_test(test_programs_of_every_length_round_trip),
        cmocka_unit_test(test_properties),
        cmocka_unit_test(test_a_value_of_another_scale_goes_round_raw),
        cmocka_unit_test(test_the_value_of_an_empty_step_is_no_difference),
        cmocka_unit_test(test_blocks_of_other_firmware_are_read_but_not_written),
        cmocka_unit_test(test_a_zero_from_the_line_shifts_no_value),
        cmocka_unit_test(test_an_alarm_is_a_problem_until_it_is_dealt_with),
        cmocka_unit_test(test_a_problem_outlasts_the_setting_of_the_system_clock),
        cmocka_unit_test(test_each_program_has_a_summary),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
