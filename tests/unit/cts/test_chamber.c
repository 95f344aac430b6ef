/* The codec against its simulator. */
#include "core/numbers/decimal.h"
#include "tests/unit/support/checks.h"

#include <stdio.h>

extern const struct sim_model sim_model_cts;

#define SWITCHES                                                                                   \
    "'digital': [{'index': 9, 'name': 'air', 'writable': true}],"                                  \
    "'flags': [{'index': 3, 'name': 'resumed', 'writable': true}]"

static void set(struct fake_host *host, const char *key, const char *value) {
    assert_true(fake_sim_set(host, key, value));
}

static struct fake_host *chamber(const char *options) {
    struct fake_host *host = fake_new(ninepin_codec(), options);
    assert_string_equal(text_string(&host->complaints), "");
    fake_simulate(host, &sim_model_cts);
    return host;
}

static void raise_fault(struct fake_host *host, const char *fault, const char *code,
                        const char *text) {
    set(host, "fault", fault);
    set(host, "fault_code", code);
    set(host, "fault_text", text);
}

static void assert_told(struct fake_host *host, const char *events) {
    assert_ok(host, fake_poll(host));
    assert_string_equal(text_string(&host->events), events);
    text_clear(&host->events);
}

/* Loses the replies to requests with this letter, as often as it says. */
struct loss {
    char letter;
    int count;
};

static void lose(struct fake_line *line, struct text *reply) {
    struct loss *loss = line->tamper_context;
    if ((line->last_request.chars[2] & 0x7F) == loss->letter && loss->count > 0) {
        loss->count--;
        text_clear(reply);
    }
}

static void inflict(struct fake_host *host, struct loss *loss) {
    host->line.tamper = lose;
    host->line.tamper_context = loss;
}

static void test_a_ramp_moves_only_the_value_in_force(void **state) {
    (void)state;
    struct fake_host *host = chamber(NULL);
    assert_ok(host, fake_identify(host));
    assert_ok(host, fake_write(host, "running", "true"));
    assert_ok(host, fake_write(host, "temperature_ramp_up", "2"));
    assert_ok(host, fake_write(host, "temperature_setpoint", "40"));
    fake_advance(host, 60);
    assert_reads(host, "temperature_setpoint", "40.0");
    assert_value(host, "temperature_active_setpoint", "25.0");
    fake_advance(host, 900);
    assert_reads(host, "temperature", "40.0");
    assert_ok(host, fake_write(host, "temperature_setpoint", "-10"));
    assert_reads(host, "temperature_active_setpoint", "-10.0");
    assert_finished(host);
}

static void test_ramps_counted_from_one_are_not_mixed_up(void **state) {
    (void)state;
    struct fake_host *host = chamber(NULL);
    set(host, "first_ramp_channel", "1");
    set(host, "temperature_ramp_up", "1");
    set(host, "temperature_setpoint", "80");
    assert_ok(host, fake_identify(host));
    assert_mentions(host->log, "set ramp_channel");
    for (int round = 0; round < 40; round++) {
        assert_ok(host, fake_poll(host));
    }
    assert_null(fake_point(host, "humidity_ramp_up"));
    assert_value(host, "humidity_setpoint", "45.0");
    assert_finished(host);

    host = chamber("{'channels': [{'channel': 0, 'ramp_channel': 1},"
                   "{'channel': 1, 'ramp_channel': 2}]}");
    set(host, "first_ramp_channel", "1");
    assert_ok(host, fake_identify(host));
    assert_ok(host, fake_write(host, "humidity_ramp_down", "3"));
    assert_string_equal(fake_sim_get(host, "humidity_ramp_down"), "3");
    assert_finished(host);
}

/* On a chamber that counts from 1, ramp channel 1 is the temperature's and 2 the humidity's. */
static void test_no_channel_takes_the_ramp_of_another(void **state) {
    (void)state;
    static const struct {
        const char *channels, *ramp;
        bool has_ramp;
    } cases[] = {
        {"{'channel': 1}", "humidity_ramp_up", false},
        {"{'channel': 0, 'writable': false}, {'channel': 1}", "humidity_ramp_up", false},
        {"{'channel': 0, 'writable': false, 'ramp_channel': 1}, {'channel': 1}", "humidity_ramp_up",
         false},
        {"{'channel': 0, 'ramp_channel': 1}, {'channel': 2, 'name': 'x', 'writable': true, 'min': "
         "0, 'max': 9}",
         "x_ramp_up", false},
        {"{'channel': 1, 'ramp_channel': 2}", "humidity_ramp_up", true},
    };
    for (size_t i = 0; i < NP_COUNT(cases); i++) {
        char options[200];
        snprintf(options, sizeof options, "{'channels': [%s]}", cases[i].channels);
        struct fake_host *host = chamber(options);
        set(host, "channels", "3");
        set(host, "first_ramp_channel", "1");
        assert_ok(host, fake_identify(host));
        assert_int_equal(fake_point(host, cases[i].ramp) != NULL, cases[i].has_ramp);
        assert_finished(host);
    }

    struct fake_host *host = chamber("{'channels': [{'channel': 1}]}");
    assert_ok(host, fake_identify(host));
    assert_non_null(fake_point(host, "humidity_ramp_up"));
    assert_finished(host);
}

static void test_missing_humidity_is_asked_for_ever_more_rarely(void **state) {
    (void)state;
    struct fake_host *host = chamber(NULL);
    set(host, "channels", "1");
    assert_ok(host, fake_identify(host));
    assert_null(fake_point(host, "humidity"));
    assert_null(host->schema->thermostats[0].humidity);
    double before_s = host->line.sim.now_s;
    for (int round = 0; round < 100; round++) {
        assert_ok(host, fake_poll(host));
    }
    /* Seven timeouts of half a second: in rounds 2, 4, 8, 16, 32, 64 and 96. */
    assert_in_range((int)(10 * (host->line.sim.now_s - before_s)), 34, 43);

    set(host, "channels", "2");
    for (int round = 0; round < 32; round++) {
        assert_ok(host, fake_poll(host));
    }
    assert_reads(host, "humidity", "45.0");
    assert_value(host, "humidity_ramp_up", "999.9");
    assert_string_equal(host->schema->thermostats[0].humidity, "humidity");
    assert_finished(host);
}

static void test_lost_replies_do_not_lose_humidity(void **state) {
    (void)state;
    struct fake_host *host = chamber(NULL);
    struct loss loss = {'A', 1};
    inflict(host, &loss);
    assert_ok(host, fake_identify(host));
    assert_reads(host, "humidity", "45.0");
    loss.count = 3;
    assert_ok(host, fake_identify(host));
    assert_reads(host, "humidity", "45.0");
    loss.count = 1;
    assert_status(host, fake_read(host, "humidity"), NP_TIMEOUT);
    assert_reads(host, "humidity", "45.0");
    assert_finished(host);
}

static void test_a_chamber_that_vanishes_keeps_its_channels(void **state) {
    (void)state;
    struct fake_host *host = fake_new(ninepin_codec(), "{'ethernet': true}");
    fake_expect(host, "S", "S000000000");
    fake_expect(host, "U0", NULL);
    fake_expect(host, "S", NULL);
    assert_status(host, fake_identify(host), NP_TIMEOUT);
    assert_string_equal(text_string(&host->log), "");
    assert_finished(host);
}

static void test_a_controller_without_ramps_works(void **state) {
    (void)state;
    struct fake_host *host = chamber(NULL);
    set(host, "ramps", "0");
    assert_ok(host, fake_identify(host));
    assert_null(fake_point(host, "temperature_ramp_up"));
    assert_ok(host, fake_write(host, "temperature_setpoint", "30"));
    assert_reads(host, "temperature_setpoint", "30.0");
    assert_finished(host);
}

static void test_each_change_of_a_fault_is_told_once(void **state) {
    (void)state;
    struct fake_host *host = chamber(NULL);
    raise_fault(host, "1", "50", " Too hot ");
    assert_ok(host, fake_identify(host));
    assert_told(host, "faults fault {\"code\":50,\"text\":\"Too hot\"}\n");
    assert_value(host, "fault_text", "\"Too hot\"");
    assert_ok(host, fake_identify(host));
    assert_told(host, "");
    raise_fault(host, "1", "59", "No water");
    assert_told(host, "faults fault {\"code\":59,\"text\":\"No water\"}\n");
    raise_fault(host, "0", "1", "Add water");
    assert_ok(host, fake_identify(host));
    assert_told(host, "faults fault_cleared {\"code\":59,\"text\":\"No water\"}\n"
                      "faults warning {\"code\":1,\"text\":\"Add water\"}\n");
    assert_value(host, "fault", "false");
    raise_fault(host, "0", "0", "");
    assert_told(host, "faults warning_cleared {\"code\":1,\"text\":\"Add water\"}\n");
    assert_finished(host);
}

static void test_a_fault_is_told_without_its_text(void **state) {
    (void)state;
    struct fake_host *host = chamber(NULL);
    struct loss loss = {'F', 2};
    inflict(host, &loss);
    raise_fault(host, "1", "50", "Too hot");
    assert_told(host, "faults fault {\"code\":50,\"text\":null}\n");
    assert_value(host, "fault", "true");
    assert_value(host, "fault_text", "null");
    assert_told(host, "");
    assert_value(host, "fault_text", "\"Too hot\"");
    assert_finished(host);
}

static void test_an_unseen_fault_is_told_before_it_is_acknowledged(void **state) {
    (void)state;
    struct fake_host *host = chamber(NULL);
    raise_fault(host, "1", "50", "Too hot");
    assert_ok(host, fake_write(host, "acknowledge_fault", ""));
    assert_told(host, "faults fault {\"code\":50,\"text\":\"Too hot\"}\n"
                      "faults fault_cleared {\"code\":50,\"text\":\"Too hot\"}\n");
    assert_finished(host);
}

static void test_wrong_options_are_named(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"{'channels': [{'name': 'a'}]}", "\"channel\" is missing"},
        {"{'channels': [{'channel': 16, 'name': 'a'}]}", "channel"},
        {"{'channels': [{'channel': 2}]}", "\"name\" is missing"},
        {"{'channels': [{'channel': 0}, {'channel': 0}]}", "listed twice"},
        {"{'channels': [{'channel': 2, 'name': 'a', 'writable': true}]}", "\"min\" is missing"},
        {"{'channels': [{'channel': 0, 'min': 190}]}", "must be below max"},
        {"{'channels': [{'channel': 0, 'min': -100}]}", "min"},
        {"{'channels': [{'channel': 0, 'ramp_channel': 1}, {'channel': 1}]}", "already belongs"},
        {"{'channels': [{'channel': 2, 'name': 'running'}]}", "duplicate"},
        {"{'digital': [{'index': 2, 'name': 'a', 'writable': true}]}", "3 or more"},
        {"{'digital': [{'index': 4, 'name': 'a'}, {'index': 4, 'name': 'b'}]}", "listed twice"},
        {"{'flags': [{'index': 1, 'name': 'a'}]}", "index"},
    };
    for (size_t i = 0; i < NP_COUNT(cases); i++) {
        struct fake_host *host = fake_new(ninepin_codec(), cases[i][0]);
        assert_mentions(host->complaints, cases[i][1]);
        fake_free(host);
    }
}

static void test_every_gradient_is_exact_or_rejected(void **state) {
    (void)state;
    static const char *const points[] = {"temperature_ramp_up", "temperature_ramp_down",
                                         "humidity_ramp_up", "humidity_ramp_down"};
    struct fake_host *host = chamber(NULL);
    set(host, "gradient_reply", "exact");
    for (int64_t units = 1; units <= 99990; units++) {
        const char *point = points[units / 10 % 4];
        char digits[DECIMAL_TEXT_SIZE];
        decimal_format((np_decimal){units, 2}, digits);
        size_t requests = host->line.request_count;
        if (units > 10000 && units % 10) {
            assert_fails(host, fake_write(host, point, digits), NP_INVALID, "one decimal");
            assert_int_equal(host->line.request_count, requests);
        } else {
            assert_ok(host, fake_write(host, point, digits));
            assert_ok(host, fake_read(host, point));
            assert_json(fake_value(host, point), digits);
        }
    }
    assert_finished(host);
}

static void check_properties(struct fake_host *host) {
    static const char *const gradients[] = {"temperature_ramp_up", "temperature_ramp_down",
                                            "humidity_ramp_up", "humidity_ramp_down", NULL};
    set(host, "clock", "2026-12-18T20:35:13");
    set(host, "temperature_ramp_up", "0.25");
    set(host, "temperature_setpoint", "85");
    raise_fault(host, "1", "50", "Too hot");
    assert_property(host, property_any_split);
    assert_holds(host, property_round_trip_except(host, gradients));
}

static void test_properties_on_the_serial_port(void **state) {
    (void)state;
    struct fake_host *host = chamber("{" SWITCHES "}");
    check_properties(host);
    assert_property(host, property_corruption_is_never_read);
    assert_finished(host);
}

static void test_properties_on_the_ethernet_port(void **state) {
    (void)state;
    struct fake_host *host = chamber("{'ethernet': true, " SWITCHES "}");
    set(host, "ethernet", "1");
    set(host, "cadimac", "1");
    check_properties(host);
    assert_finished(host);
}

static void test_any_code_without_the_collective_fault_is_a_warning(void **state) {
    (void)state;
    struct fake_host *host = chamber(NULL);
    raise_fault(host, "0", "7", "Filter");
    assert_told(host, "faults warning {\"code\":7,\"text\":\"Filter\"}\n");
    raise_fault(host, "1", "50", "Too hot");
    assert_told(host, "faults fault {\"code\":50,\"text\":\"Too hot\"}\n");
    /* The code of a fault that is over is no news. */
    set(host, "fault", "0");
    assert_told(host, "faults fault_cleared {\"code\":50,\"text\":\"Too hot\"}\n"
                      "faults warning_cleared {\"code\":7,\"text\":\"Filter\"}\n");
    set(host, "fault_code", "0");
    assert_told(host, "");
    set(host, "fault_code", "50");
    assert_told(host, "faults warning {\"code\":50,\"text\":\"Too hot\"}\n");
    assert_finished(host);
}

static struct fake_host *after_a_ramp_to_85_and_a_step_to_25(void) {
    struct fake_host *host = chamber(NULL);
    set(host, "keeps_ramp_end", "1");
    assert_ok(host, fake_identify(host));
    static const char *const writes[][2] = {
        {"running", "true"},
        {"temperature_ramp_up", "2"},
        {"temperature_setpoint", "85"},
        {"temperature_ramp_up", "999.9"},
        {"temperature_setpoint", "25"},
        {"temperature_ramp_up", "2"},
    };
    for (size_t i = 0; i < NP_COUNT(writes); i++) {
        assert_ok(host, fake_write(host, writes[i][0], writes[i][1]));
        assert_ok(host, fake_poll(host));
        fake_advance(host, 60);
    }
    return host;
}

static void test_the_end_of_a_past_ramp_spares_no_write(void **state) {
    (void)state;
    struct fake_host *host = after_a_ramp_to_85_and_a_step_to_25();
    assert_reads(host, "temperature_setpoint", "25.0");
    assert_ok(host, fake_write(host, "temperature_setpoint", "85"));
    assert_string_equal(fake_sim_get(host, "temperature_setpoint"), "85");
    assert_reads(host, "temperature_setpoint", "85.0");
    fake_advance(host, 3600);
    assert_reads(host, "temperature_active_setpoint", "85.0");
    assert_status(host, fake_write(host, "temperature_setpoint", "85"), NP_UNCHANGED);
    assert_finished(host);
}

static void test_the_panel_may_ramp_to_a_past_end_or_step_away_from_it(void **state) {
    (void)state;
    struct fake_host *host = after_a_ramp_to_85_and_a_step_to_25();
    set(host, "temperature_setpoint", "85");
    fake_advance(host, 10);
    assert_reads(host, "temperature_setpoint", "85.0");
    set(host, "temperature_setpoint", "10");
    assert_reads(host, "temperature_setpoint", "10.0");
    assert_finished(host);
}

static void test_an_end_that_was_there_at_the_start_must_be_approached(void **state) {
    (void)state;
    struct fake_host *host = chamber(NULL);
    static const char *const panel[][2] = {{"keeps_ramp_end", "1"},
                                           {"running", "1"},
                                           {"temperature_ramp_up", "2"},
                                           {"temperature_setpoint", "85"},
                                           {"temperature_setpoint", "20"}};
    for (size_t i = 0; i < NP_COUNT(panel); i++) {
        set(host, panel[i][0], panel[i][1]);
    }
    for (int poll = 0; poll < 5; poll++) {
        assert_ok(host, fake_poll(host));
        fake_advance(host, 10);
    }
    assert_value(host, "temperature_setpoint", "20.0");
    assert_finished(host);
}

static void test_the_value_in_force_stops_a_ramp_that_leaves_it(void **state) {
    (void)state;
    struct fake_host *host = chamber(NULL);
    set(host, "temperature_ramp_up", "0.04"); /* Reads 000.0. */
    set(host, "temperature_setpoint", "85");
    assert_reads(host, "temperature_active_setpoint", "23.0");
    assert_ok(host, fake_write(host, "temperature_setpoint", "23"));
    assert_string_equal(fake_sim_get(host, "temperature_setpoint"), "23");
    assert_finished(host);
}

static void test_a_status_of_another_form_costs_no_measurement(void **state) {
    (void)state;
    struct fake_host *host = chamber(NULL);
    set(host, "longer_status", "2");
    assert_ok(host, fake_identify(host));
    assert_reads(host, "humidity", "45.0");
    assert_finished(host);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_ramp_moves_only_the_value_in_force),
        cmocka_unit_test(test_ramps_counted_from_one_are_not_mixed_up),
        cmocka_unit_test(test_no_channel_takes_the_ramp_of_another),
        cmocka_unit_test(test_missing_humidity_is_asked_for_ever_more_rarely),
        cmocka_unit_test(test_lost_replies_do_not_lose_humidity),
        cmocka_unit_test(test_a_chamber_that_vanishes_keeps_its_channels),
        cmocka_unit_test(test_a_controller_without_ramps_works),
        cmocka_unit_test(test_each_change_of_a_fault_is_told_once),
        cmocka_unit_test(test_a_fault_is_told_without_its_text),
        cmocka_unit_test(test_an_unseen_fault_is_told_before_it_is_acknowledged),
        cmocka_unit_test(test_wrong_options_are_named),
        cmocka_unit_test(test_every_gradient_is_exact_or_rejected),
        cmocka_unit_test(test_properties_on_the_serial_port),
        cmocka_unit_test(test_properties_on_the_ethernet_port),
        cmocka_unit_test(test_any_code_without_the_collective_fault_is_a_warning),
        cmocka_unit_test(test_the_end_of_a_past_ramp_spares_no_write),
        cmocka_unit_test(test_the_panel_may_ramp_to_a_past_end_or_step_away_from_it),
        cmocka_unit_test(test_an_end_that_was_there_at_the_start_must_be_approached),
        cmocka_unit_test(test_the_value_in_force_stops_a_ramp_that_leaves_it),
        cmocka_unit_test(test_a_status_of_another_form_costs_no_measurement),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
