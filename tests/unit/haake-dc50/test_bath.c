#include "tests/unit/support/checks.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

extern const struct sim_model sim_model_haake_dc50;

static struct fake_host *bath(const char *options) {
    struct fake_host *host = fake_new(ninepin_codec(), options);
    fake_simulate(host, &sim_model_haake_dc50);
    assert_ok(host, fake_identify(host));
    return host;
}

/* ---- Replies -------------------------------------------------------------------------------- */

static void a_reply_that_lost_a_byte_is_no_reading(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"temperature_setpoint", "S1-0112.57$"},
        {"temperature", "T1+0123.57$"},
        {"setpoint_s", "S0+0123.57$"},
        {"deviation_s", "DS+12.34$"},
        {"cooling", "KG1$"},
        {"cooling_unit", "GT01$"},
    };
    struct fake_host *host = fake_new(ninepin_codec(), NULL);
    for (size_t i = 0; i < NP_COUNT(cases); i++) {
        const char *whole = cases[i][1];
        char reply[32];
        snprintf(reply, sizeof reply, "%s\r\n", whole);
        fake_expect(host, NULL, reply);
        assert_ok(host, fake_read(host, cases[i][0]));
        for (int lost = 0; whole[lost]; lost++) {
            snprintf(reply, sizeof reply, "%.*s%s\r\n", lost, whole, whole + lost + 1);
            fake_expect(host, NULL, reply);
            assert_status(host, fake_read(host, cases[i][0]), NP_BAD_REPLY);
        }
    }
    assert_finished(host);
}

static void wrong_replies_are_no_reading(void **state) {
    (void)state;
    static const char *const replies[] = {
        "S1+0023.50$\r\n", "S0+3.50$\r\n",   "S0+00023.50$\r\n",     "S0+0023,50$\r\n",
        "S0+002x.50$\r\n", "$\r\n",          "ADR08S0+0023.50$\r\n", "S0+0023.50$",
        "S0+ 023.50$\r\n", "S0+0023.5!\r\n", "S0+0023.50$junk\r\n",
    };
    struct fake_host *host = fake_new(ninepin_codec(), "{'address': 7}");
    fake_expect(host, "ADR07R S0\r", "S0+0023.50$\r\n");
    assert_reads(host, "setpoint_s", "23.50");
    for (size_t i = 0; i < NP_COUNT(replies); i++) {
        fake_expect(host, "ADR07R S0\r", replies[i]);
        assert_status(host, fake_read(host, "setpoint_s"), NP_BAD_REPLY);
    }
    fake_expect(host, "ADR07W GO\r", "T1+0023.50$\r\nT1+00\xff$\r\n");
    assert_status(host, fake_write(host, "running", "true"), NP_BAD_REPLY);
    assert_finished(host);
}

static void a_reply_is_found_behind_noise(void **state) {
    (void)state;
    static const char *const replies[] = {
        "T1+0023.50$\r",
        "\nT1+0023.50$\r\n",
        "\xff\xfe?T1T1+0023.50$\r\n",
        "T3+0099.00$\r\nT1+0023.50$\r\n",
        "ADR07T1+0023.50$\r\n",
    };
    struct fake_host *host = fake_new(ninepin_codec(), "{'address': 7}");
    for (size_t i = 0; i < NP_COUNT(replies); i++) {
        fake_expect(host, "ADR07R T1\r", replies[i]);
        assert_reads(host, "temperature", "23.50");
    }
    assert_true(host->line.last_exchange.linger_ms > 0);
    assert_finished(host);
}

static void refusals_say_why(void **state) {
    (void)state;
    struct fake_host *host = fake_new(ninepin_codec(), NULL);
    fake_expect(host, "W ER\r", "!\r\n");
    assert_fails(host, fake_write(host, "unlock_alarm", "PRESS"), NP_REFUSED, "cause persists");
    fake_expect(host, "W S0 25.00\r", "F123\r\n");
    assert_fails(host, fake_write(host, "setpoint_s", "25"), NP_REFUSED, "out of range");
    fake_expect(host, "R KH\r", "F001$\r\n");
    assert_fails(host, fake_read(host, "cooling_above_100"), NP_REFUSED, "unknown command");
    assert_finished(host);
}

static void other_widths_are_believed_only_when_repeated(void **state) {
    (void)state;
    struct fake_host *host = bath(NULL);
    fake_expect(host, "R T1\r", "T1+0023.50$\r\n");
    fake_expect(host, "R V\r", "DC50:1.00-04/97$\r\n");
    fake_expect(host, "R HL\r", "HL+050.00$\r\n");
    assert_ok(host, fake_identify(host));
    assert_true(fake_point(host, "temperature_setpoint")->max == 150);
    assert_reads(host, "temperature", "23.50");
    assert_true(fake_sim_set(host, "width", "3"));
    assert_status(host, fake_read(host, "temperature"), NP_BAD_REPLY);

    assert_ok(host, fake_identify(host));
    assert_mentions(host->log, "cannot be noticed");
    assert_reads(host, "temperature", "23.50");
    assert_finished(host);
}

static void one_value_may_have_a_width_of_its_own(void **state) {
    (void)state;
    struct fake_host *host = bath(NULL);
    fake_expect(host, "R IS\r", "IS+0.30$\r\n");
    fake_expect(host, "R IS\r", "IS+1.30$\r\n");
    assert_status(host, fake_read(host, "internal_correction_s"), NP_BAD_REPLY);
    fake_expect(host, "R IS\r", "IS+0000.40$\r\n");
    fake_expect(host, "R IS\r", "IS+0000.40$\r\n");
    assert_reads(host, "internal_correction_s", "0.40");

    assert_reads(host, "temperature", "23.50");
    assert_ok(host, fake_write(host, "display_decimals", "1"));
    fake_expect(host, "R T1\r", "T1+0023.5$\r\n");
    fake_expect(host, "R T1\r", "T1+0023.5$\r\n");
    assert_reads(host, "temperature", "23.5");
    fake_expect(host, "R T1\r", "T1+0023.6$\r\n");
    assert_reads(host, "temperature", "23.6");
    fake_expect(host, "R HL\r", "HL+050.00$\r\n");
    assert_status(host, fake_read(host, "high_limit"), NP_BAD_REPLY);
    assert_finished(host);
}

/* ---- Status and sensors --------------------------------------------------------------------- */

static void twelve_flags_are_decoded(void **state) {
    (void)state;
    static const char *const flags[][2] = {
        {"running", "false"},
        {"external_control_active", "false"},
        {"relay_fault", "true"},
        {"overtemperature", "true"},
        {"level_alarm", "true"},
        {"pump_overload", "true"},
        {"external_alarm", "true"},
        {"cooling_alarm", "true"},
        {"control_alarm", "true"},
        {"level_warning", "false"},
        {"internal_sensor_fault", "true"},
        {"external_sensor_fault", "false"},
    };
    struct fake_host *host = fake_new(ninepin_codec(), NULL);
    for (size_t raised = 0; raised < NP_COUNT(flags); raised++) {
        char reply[] = "BS000000000000$\r\n";
        reply[2 + raised] = '1';
        fake_expect(host, "R BS\r", reply);
        assert_reads(host, "fault", flags[raised][1]);
        for (size_t i = 0; i < NP_COUNT(flags); i++) {
            assert_value(host, flags[i][0], i == raised ? "true" : "false");
        }
    }
    fake_expect(host, "R BS\r", "BS010000000001$\r\n");
    assert_reads(host, "fault", "true");
    assert_finished(host);
}

static void eleven_flags_stay_raw(void **state) {
    (void)state;
    struct fake_host *host = bath(NULL);
    assert_true(fake_sim_set(host, "status_digits", "11"));
    assert_reads(host, "status_flags", "\"10000000000\"");
    assert_value(host, "running", "null");
    assert_value(host, "fault", "null");
    assert_ok(host, fake_write(host, "running", "false"));
    assert_string_equal(fake_sim_get(host, "running"), "0");
    assert_finished(host);
}

static void a_status_of_another_length_must_come_twice(void **state) {
    (void)state;
    static const char twelve[] = "BS100000000010$\r\n";
    static const char eleven[] = "BS10000000010$\r\n";
    struct fake_host *host = fake_new(ninepin_codec(), NULL);
    fake_expect(host, "R BS\r", eleven); /* A digit is lost. */
    fake_expect(host, "R BS\r", twelve);
    assert_reads(host, "status_flags", "\"100000000010\"");
    assert_value(host, "internal_sensor_fault", "true");

    fake_expect(host, "R BS\r", eleven); /* Now the unit has eleven. */
    fake_expect(host, "R BS\r", eleven);
    assert_reads(host, "status_flags", "\"10000000010\"");
    fake_expect(host, "R BS\r", twelve); /* A digit is added. */
    fake_expect(host, "R BS\r", eleven);
    assert_reads(host, "fault", "null");
    fake_expect(host, "R BS\r", eleven);
    assert_reads(host, "status_flags", "\"10000000010\"");
    assert_finished(host);
}

static void a_missing_sensor_is_null(void **state) {
    (void)state;
    struct fake_host *host = bath(NULL);
    fake_expect(host, "R T3\r", "!\r\n");
    assert_reads(host, "external_temperature", "null");
    fake_expect(host, "R T3\r", "T3+0999.99$\r\n");
    assert_reads(host, "external_temperature", "null");
    assert_true(fake_sim_set(host, "flags", "000000000001"));
    assert_ok(host, fake_poll(host));
    assert_value(host, "external_temperature", "null");
    assert_value(host, "temperature", "23.50");
    assert_finished(host);

    host = bath("{'external_sensor': false}");
    assert_null(fake_point(host, "external_temperature"));
    assert_finished(host);
}

/* ---- Set values ----------------------------------------------------------------------------- */

static void the_set_point_goes_to_the_value_selected_now(void **state) {
    (void)state;
    struct fake_host *host = bath(NULL);
    assert_reads(host, "selected_setpoint", "\"s\"");
    assert_true(fake_sim_set(host, "selected_setpoint", "f2"));
    assert_ok(host, fake_write(host, "temperature_setpoint", "-5.1"));
    assert_status(host, fake_write(host, "temperature_setpoint", "-5.1"), NP_UNCHANGED);
    assert_string_equal(host->line.changes.chars, "W S2 -5.10\n");
    assert_reads(host, "temperature_setpoint", "-5.10");
    assert_value(host, "setpoint_f2", "-5.10");

    fake_limit(host, "setpoint_f2", -10, 0);
    assert_fails(host, fake_write(host, "temperature_setpoint", "1"), NP_INVALID, "setpoint_f2");
    assert_int_equal(host->line.change_count, 1);
    assert_finished(host);
}

static void the_set_point_follows_its_set_value(void **state) {
    (void)state;
    struct fake_host *host = bath(NULL);
    assert_ok(host, fake_poll(host));
    assert_ok(host, fake_write(host, "setpoint_s", "30"));
    assert_reads(host, "setpoint_s", "30.00");
    assert_value(host, "temperature_setpoint", "30.00");

    assert_true(fake_sim_set(host, "selected_setpoint", "f1"));
    assert_ok(host, fake_write(host, "setpoint_s", "31"));
    assert_reads(host, "setpoint_s", "31.00");
    assert_value(host, "temperature_setpoint", "70.00");
    assert_value(host, "selected_setpoint", "\"f1\"");
    assert_finished(host);
}

static void ranges_follow_the_limits(void **state) {
    (void)state;
    struct fake_host *host = bath(NULL);
    assert_reads(host, "high_limit", "150.00");
    assert_int_equal(host->redeclare_count, 0);
    assert_true(fake_sim_set(host, "high_limit", "80.5"));
    assert_reads(host, "high_limit", "80.50");
    assert_true(fake_point(host, "temperature_setpoint")->max == 80.5);
    assert_true(fake_point(host, "setpoint_f1")->max == 80.5);

    assert_true(fake_sim_set(host, "low_limit", "80.5"));
    assert_reads(host, "low_limit", "80.50");
    assert_fails(host, fake_write(host, "setpoint_s", "81"), NP_INVALID, "own limits");
    assert_finished(host);
}

static void a_unit_that_refuses_a_limit_comes_online(void **state) {
    (void)state;
    struct fake_host *host = bath(NULL);
    assert_true(fake_sim_set(host, "lacks", "LL"));
    assert_ok(host, fake_identify(host));
    assert_true(fake_point(host, "temperature_setpoint")->min == -100);
    assert_true(fake_point(host, "temperature_setpoint")->max == 150);
    assert_fails(host, fake_write(host, "temperature_setpoint", "-5"), NP_INVALID, "`limits`");
    assert_int_equal(host->line.command_count, 0);
    fake_limit(host, "temperature_setpoint", -10, INFINITY);
    assert_ok(host, fake_write(host, "temperature_setpoint", "-5"));
    assert_finished(host);
}

/* ---- The rest ------------------------------------------------------------------------------- */

static void the_probe_only_reads(void **state) {
    (void)state;
    struct fake_host *host = bath(NULL);
    np_exchange leftovers = {.request = "\x01\x03W ", .request_length = 4, .query = true};
    assert_ok(host, np_transact(&host->device, &leftovers));
    assert_ok(host, fake_probe(host));
    assert_int_equal(host->line.change_count + host->line.command_count, 0);
    assert_true(fake_sim_set(host, "version", "OTHER:1.0"));
    assert_status(host, fake_probe(host), NP_BAD_REPLY);
    assert_finished(host);
}

static void the_bath_heats_and_settles(void **state) {
    (void)state;
    struct fake_host *host = bath(NULL);
    assert_ok(host, fake_write(host, "temperature_setpoint", "40"));
    for (int second = 1; second <= 300; second++) {
        fake_advance(host, 1);
        double temperature = strtod(fake_sim_get(host, "temperature"), NULL);
        assert_true(temperature > 23.5 && temperature <= fmin(40, 23.5 + 0.11 * second));
    }
    assert_reads(host, "temperature", "40.00");
    assert_finished(host);
}

static void properties_hold(void **state) {
    (void)state;
    struct fake_host *host = bath(NULL);
    assert_property(host, property_any_split);
    assert_property(host, property_round_trip);
    assert_finished(host);

    host = bath("{'address': 12}");
    assert_true(fake_sim_set(host, "reply_prefix", "on"));
    assert_property(host, property_any_split);
    assert_finished(host);
}

static void a_unit_that_gives_only_its_temperature_is_read(void **state) {
    (void)state;
    static const char *const manners[] = {"refuse", "ignore"};
    for (size_t i = 0; i < NP_COUNT(manners); i++) {
        struct fake_host *host = bath(NULL);
        assert_true(fake_sim_set(host, "lacks", "V,HL,LL"));
        assert_true(fake_sim_set(host, "bad_commands", manners[i]));
        assert_ok(host, fake_identify(host));
        assert_reads(host, "temperature", "23.50");
        assert_fails(host, fake_write(host, "setpoint_f1", "30"), NP_INVALID, "its range");
        assert_ok(host, fake_write(host, "running", "false"));
        assert_finished(host);
    }
    struct fake_host *host = bath(NULL);
    assert_true(fake_sim_set(host, "version", "DC50 V1.1"));
    assert_ok(host, fake_identify(host));
    assert_finished(host);
}

static void a_reply_in_tenths_spares_no_write(void **state) {
    (void)state;
    struct fake_host *host = bath(NULL);
    assert_true(fake_sim_set(host, "decimals", "1"));
    assert_true(fake_sim_set(host, "setpoint_s", "23.54"));
    assert_ok(host, fake_identify(host));
    assert_reads(host, "temperature_setpoint", "23.5");
    assert_true(fake_point(host, "temperature_setpoint")->read_step == 0.1);
    assert_ok(host, fake_write(host, "temperature_setpoint", "23.50"));
    assert_string_equal(fake_sim_get(host, "setpoint_s"), "23.5");
    assert_finished(host);
}

static void each_change_of_an_alarm_is_one_event(void **state) {
    (void)state;
    struct fake_host *host = bath(NULL);
    assert_true(fake_sim_set(host, "flags", "000100000001"));
    assert_ok(host, fake_poll(host));
    assert_ok(host, fake_identify(host));
    assert_ok(host, fake_poll(host));
    assert_true(fake_sim_set(host, "flags", "000000000001"));
    assert_ok(host, fake_poll(host));
    assert_string_equal(
        text_string(&host->events),
        "alarms alarm {\"flag\":\"overtemperature\",\"text\":\"Overtemperature\"}\n"
        "alarms alarm_cleared {\"flag\":\"overtemperature\",\"text\":\"Overtemperature\"}\n");
    assert_finished(host);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_reply_that_lost_a_byte_is_no_reading),
        cmocka_unit_test(wrong_replies_are_no_reading),
        cmocka_unit_test(a_reply_is_found_behind_noise),
        cmocka_unit_test(refusals_say_why),
        cmocka_unit_test(other_widths_are_believed_only_when_repeated),
        cmocka_unit_test(twelve_flags_are_decoded),
        cmocka_unit_test(eleven_flags_stay_raw),
        cmocka_unit_test(a_status_of_another_length_must_come_twice),
        cmocka_unit_test(a_missing_sensor_is_null),
        cmocka_unit_test(the_set_point_goes_to_the_value_selected_now),
        cmocka_unit_test(the_set_point_follows_its_set_value),
        cmocka_unit_test(ranges_follow_the_limits),
        cmocka_unit_test(the_probe_only_reads),
        cmocka_unit_test(the_bath_heats_and_settles),
        cmocka_unit_test(properties_hold),
        cmocka_unit_test(one_value_may_have_a_width_of_its_own),
        cmocka_unit_test(a_unit_that_refuses_a_limit_comes_online),
        cmocka_unit_test(a_unit_that_gives_only_its_temperature_is_read),
        cmocka_unit_test(a_reply_in_tenths_spares_no_write),
        cmocka_unit_test(each_change_of_an_alarm_is_one_event),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
