/* Every example of the manual: the codec's long forms, and both forms against the simulator. */
#include "tests/unit/support/checks.h"

#include <stdio.h>

extern const struct sim_model sim_model_haake_dc50;

static const struct reading {
    const char *command, *reply, *point, *value;
} readings[] = {
    {"BS", "BS00101000000$", "status_flags", "\"00101000000\""},
    {"SW", "S0+0023.50$", "temperature_setpoint", "23.50"},
    {"SW", "S1-0012.50$", "temperature_setpoint", "-12.50"},
    {"SW", "S2+0023.50$", "selected_setpoint", "\"f2\""},
    {"SW", "S3-0012.50$", "selected_setpoint", "\"f3\""},
    {"T1", "T1+0023.50$", "temperature", "23.50"},
    {"T3", "T3+0023.50$", "external_temperature", "23.50"},
    {"HL", "HL+0150.00$", "high_limit", "150.00"},
    {"LL", "LL-0030.00$", "low_limit", "-30.00"},
    {"LL", "LL- 0030.00$", "low_limit", "-30.00"},
    {"ZR", "ZR0$", "control_mode", "\"internal\""},
    {"ZR", "ZR1$", "control_mode", "\"external\""},
    {"IS", "IS+00.30$", "internal_correction_s", "0.30"},
    {"I1", "I1+00.30$", "internal_correction_f1", "0.30"},
    {"I2", "I2+00.30$", "internal_correction_f2", "0.30"},
    {"I3", "I3+00.30$", "internal_correction_f3", "0.30"},
    {"ES", "ES+00.30$", "external_correction_s", "0.30"},
    {"E1", "E1+00.30$", "external_correction_f1", "0.30"},
    {"E2", "E2+00.30$", "external_correction_f2", "0.30"},
    {"E3", "E3+00.30$", "external_correction_f3", "0.30"},
    {"S0", "S0+0020.30$", "setpoint_s", "20.30"},
    {"S1", "S1+0070.00$", "setpoint_f1", "70.00"},
    {"S2", "S2-0010.00$", "setpoint_f2", "-10.00"},
    {"S3", "S3+0040.00$", "setpoint_f3", "40.00"},
    {"DS", "DS+20.00$", "deviation_s", "20.00"},
    {"D1", "D1+20.00$", "deviation_f1", "20.00"},
    {"D2", "D2+20.00$", "deviation_f2", "20.00"},
    {"D3", "D3+20.00$", "deviation_f3", "20.00"},
    {"GT", "GT00$", "cooling_unit", "\"k40_k41\""},
    {"GK", "GK00$", "control_module", "0"},
    {"KG", "KG0$", "cooling", "false"},
    {"KG", "KG1$", "cooling", "true"},
    {"KH", "KH0$", "cooling_above_100", "false"},
    {"KH", "KH1$", "cooling_above_100", "true"},
    {"ZA", "ZA0$", "autostart", "false"},
    {"ZA", "ZA1$", "autostart", "true"},
};

static const struct order {
    const char *command, *short_form, *point, *value;
} orders[] = {
    {"W ST", "ST", "running", "false"},
    {"W GO", "GO", "running", "true"},
    {"W RS", "RS", "reset", "PRESS"},
    {"W AL", "AL", "trigger_alarm", "PRESS"},
    {"W ER", "ER", "unlock_alarm", "PRESS"},
    {"W NS 1", "NS 1", "display_decimals", "1"},
    {"W NS 2", "NS 2", "display_decimals", "2"},
    {"W L", "L", "key_lock", "true"},
    {"W U", "U", "key_lock", "false"},
    {"W EX", "EX", "control_mode", "external"},
    {"W IN", "IN", "control_mode", "internal"},
    {"W IS -0.05", "IS -0.05", "internal_correction_s", "-0.05"},
    {"W I3 1.20", "I3 1.2", "internal_correction_f3", "1.2"},
    {"W ES 0.00", "ES 0", "external_correction_s", "0"},
    {"W E1 2.00", "E1 +2", "external_correction_f1", "2"},
    {"W S0 5.10", "S0 5.1", "setpoint_s", "5.1"},
    {"W S2 -12.00", "S2 -12.000", "setpoint_f2", "-12"},
    {"W DS 15.00", "D0 15", "deviation_s", "15"},
    {"W D2 15.00", "D2 15", "deviation_f2", "15"},
    {"W KG 0", NULL, "cooling", "false"},
    {"W KG 1", NULL, "cooling", "true"},
    {"W KH 0", NULL, "cooling_above_100", "false"},
    {"W KH 1", NULL, "cooling_above_100", "true"},
    {"W ZA 0", NULL, "autostart", "false"},
    {"W ZA 1", NULL, "autostart", "true"},
};

static void expect(struct fake_host *host, const char *prefix, const char *command,
                   const char *reply) {
    char request[32];
    char line[32];
    snprintf(request, sizeof request, "%s%s\r", prefix, command);
    snprintf(line, sizeof line, "%s\r\n", reply);
    fake_expect(host, request, line);
}

static void the_codec_reads_each_reply(void **state) {
    (void)state;
    for (const struct reading *each = readings; each < readings + NP_COUNT(readings); each++) {
        struct fake_host *host = fake_new(ninepin_codec(), NULL);
        expect(host, "R ", each->command, each->reply);
        if (strcmp(each->command, "BS") == 0) { /* Eleven digits are believed the second time. */
            expect(host, "R ", each->command, each->reply);
        }
        assert_reads(host, each->point, each->value);
        assert_int_equal(host->line.command_count, 0);
        assert_finished(host);
    }
}

static void the_codec_sends_each_command(void **state) {
    (void)state;
    struct fake_host *host = fake_new(ninepin_codec(), NULL);
    for (const struct order *each = orders; each < orders + NP_COUNT(orders); each++) {
        expect(host, "", each->command, "$");
        assert_ok(host, fake_write(host, each->point, each->value));
    }
    assert_int_equal(host->line.command_count, NP_COUNT(orders));
    assert_finished(host);
}

static void the_version_is_the_identity(void **state) {
    (void)state;
    struct fake_host *host = fake_new(ninepin_codec(), NULL);
    expect(host, "R ", "T1", "T1+0023.50$");
    expect(host, "R ", "V", "DC50:1.00-04/97$");
    expect(host, "R ", "HL", "HL+0150.00$");
    expect(host, "R ", "LL", "LL- 0030.00$");
    assert_ok(host, fake_identify(host));
    assert_identity(host, "model", "DC50");
    assert_identity(host, "firmware", "1.00-04/97");
    assert_true(fake_point(host, "temperature_setpoint")->min == -30);
    assert_true(fake_point(host, "setpoint_f3")->max == 150);
    assert_finished(host);
}

/* The simulator's reply to one command, without its CR LF. */
static const char *tell(struct fake_host *host, const char *prefix, const char *command) {
    static char reply[32];
    struct fake_line *line = &host->line;
    char request[32];
    snprintf(request, sizeof request, "%s%s\r", prefix, command);
    text_clear(&line->input);
    for (const char *next = request; *next; next++) {
        line->model->receive(line->model_state, &line->sim, (uint8_t)*next);
    }
    assert_true(line->input.length > 2);
    assert_string_equal(line->input.chars + line->input.length - 2, "\r\n");
    snprintf(reply, sizeof reply, "%.*s", (int)line->input.length - 2, line->input.chars);
    return reply;
}

static void the_simulator_answers_both_forms(void **state) {
    (void)state;
    static const char *const answers[][2] = {
        {"V", "DC50:1.00-04/97$"},
        {"VE", "DC50:1.00-04/97$"},
        {"B", "BS100000000000$"},
        {"BS", "BS100000000000$"},
        {"S", "S0+0023.50$"},
        {"SW", "S0+0023.50$"},
        {"I", "T1+0023.50$"},
        {"T1", "T1+0023.50$"},
        {"HL", "HL+0150.00$"},
        {"LL", "LL-0030.00$"},
        {"S2", "S2-0010.00$"},
        {"IS", "IS+00.30$"},
        {"DS", "DS+20.00$"},
        {"GK", "GK02$"},
        {"KG", "KG1$"},
    };
    struct fake_host *host = fake_new(ninepin_codec(), NULL);
    fake_simulate(host, &sim_model_haake_dc50);
    for (size_t i = 0; i < 2 * NP_COUNT(answers); i++) {
        assert_string_equal(tell(host, i % 2 ? "R " : "", answers[i / 2][0]), answers[i / 2][1]);
    }
    for (size_t i = 0; i < 2 * NP_COUNT(readings); i++) {
        const struct reading *each = &readings[i / 2];
        assert_int_equal(tell(host, i % 2 ? "R " : "", each->command)[0], each->reply[0]);
    }
    assert_int_equal(host->line.change_count, 0);
    for (size_t i = 0; i < 2 * NP_COUNT(orders); i++) {
        const struct order *each = &orders[i % NP_COUNT(orders)];
        const char *command = i < NP_COUNT(orders) ? each->command : each->short_form;
        if (command) {
            assert_string_equal(tell(host, "", command), "$");
        }
    }
    assert_string_equal(tell(host, "W ", "EG"), "!");
    assert_string_equal(tell(host, "", "AL"), "$");
    assert_string_equal(tell(host, "", "EG"), "$");
    assert_string_equal(tell(host, "", "r t1"), "!");
    assert_finished(host);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_codec_reads_each_reply),
        cmocka_unit_test(the_codec_sends_each_command),
        cmocka_unit_test(the_version_is_the_identity),
        cmocka_unit_test(the_simulator_answers_both_forms),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
