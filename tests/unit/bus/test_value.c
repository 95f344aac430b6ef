#include "agent/bus/value.h"
#include "agent/instrument/declaration.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

/* What the point makes of a typed value: its JSON, or the error. */
static const char *outcome(const struct point *point, const char *typed) {
    static char result[512];
    struct text storage = {0};
    struct text text = {0};
    np_value value;
    if (value_parse(point, typed, &value, &storage, &text)) {
        value_to_json(&point->declared, value, &text);
    }
    snprintf(result, sizeof result, "%s", text_string(&text));
    text_free(&storage);
    text_free(&text);
    return result;
}

static void assert_all(const struct point *point, const char *const (*cases)[2], size_t count) {
    for (size_t i = 0; i < count; i++) {
        const char *result = outcome(point, cases[i][0]);
        bool is_error = cases[i][1][0] == '!';
        if (is_error ? !strstr(result, cases[i][1] + 1) : strcmp(result, cases[i][1]) != 0) {
            fail_msg("'%s' gave '%s', not '%s'", cases[i][0], result, cases[i][1]);
        }
    }
}

static const struct point tenths = {.declared = {.type = NP_NUMBER, .decimals = 1, .unit = "°C"},
                                    .min = -500,
                                    .max = 1500,
                                    .step = 1};

static void numbers_are_taken_as_people_type_them(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"21", "21.0"},
        {"21.50", "21.5"},
        {"+21.5", "21.5"},
        {"21,5", "21.5"},
        {" \"21.5\"\r\n", "21.5"},
        {".5", "0.5"},
        {"-0.04", "0.0"},
        {"-0.05", "-0.1"},
        {"0.149999", "0.1"},
        {"0.15", "0.2"},
        {"0,125", "0.1"},
        {"150.04", "150.0"},
        {"21.300000000000000710542735760100", "21.3"},
        {"007", "7.0"},
    };
    assert_all(&tenths, cases, NP_COUNT(cases));
}

static void doubtful_numbers_are_rejected(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"", "!empty"},
        {" \n", "!empty"},
        {"\"\"", "!empty"},
        {"1,000", "!ambiguous"},
        {"-21,500", "!ambiguous"},
        {"1e1", "!not a number"},
        {"0x10", "!not a number"},
        {"nan", "!not a number"},
        {"21 °C", "!not a number"},
        {"2 1", "!not a number"},
        {"1.2.3", "!not a number"},
        {"-", "!not a number"},
        {".", "!not a number"},
        {"true", "!not a number"},
        {"null", "!not a number"},
        {"\"2\\u00005\"", "!not a number"},
        {"150.05", "!allowed is -50.0 to 150.0 °C"},
        {"99999999999999999999999", "!out of range"},
        {"-92233720368547758", "!out of range"},
    };
    assert_all(&tenths, cases, NP_COUNT(cases));
}

static void every_step_survives(void **state) {
    (void)state;
    for (int units = -500; units <= 1500; units++) {
        char typed[32];
        char expected[32];
        snprintf(typed, sizeof typed, "%.17f", units * 0.1);
        snprintf(expected, sizeof expected, "%.1f", units / 10.0);
        assert_string_equal(outcome(&tenths, typed), expected);
    }
}

static void coarse_steps_round_from_their_origin(void **state) {
    (void)state;
    struct point point = {
        .declared = {.type = NP_NUMBER, .decimals = 2}, .min = -1000, .max = 1000, .step = 50};
    static const char *const halves[][2] = {
        {"0.249", "0.00"}, {"0.25", "0.50"}, {"-0.25", "-0.50"}, {"-0.2499", "0.00"}};
    assert_all(&point, halves, NP_COUNT(halves));
    point.origin = 10;
    static const char *const shifted[][2] = {{"0.5", "0.60"}, {"-0.15", "-0.40"}, {"0", "0.10"}};
    assert_all(&point, shifted, NP_COUNT(shifted));
}

static void words_ignore_case_and_nothing_else(void **state) {
    (void)state;
    static const char *const switches[][2] = {{"ON", "true"},         {"off", "false"},
                                              {"True", "true"},       {"0", "false"},
                                              {"\"on\"", "true"},     {"yes", "!not a switch"},
                                              {"2", "!not a switch"}, {"1.0", "!not a switch"}};
    assert_all(&(struct point){.declared.type = NP_BOOLEAN}, switches, NP_COUNT(switches));
    static const char *const modes[] = {"day", "night", NULL};
    static const char *const choices[][2] = {{"Night", "\"night\""},
                                             {"1", "!allowed is day, night"}};
    assert_all(&(struct point){.declared = {.type = NP_CHOICE, .options = modes}}, choices,
               NP_COUNT(choices));
    static const char *const actions[][2] = {{"PRESS", "null"}, {"ON", "!takes PRESS"}};
    assert_all(&(struct point){.declared.type = NP_ACTION}, actions, NP_COUNT(actions));
}

static void text_cannot_carry_a_second_command(void **state) {
    (void)state;
    static const char *const cases[][2] = {{"Halle Süd\n", "\"Halle Süd\""},
                                           {"\" a \"", "\" a \""},
                                           {"\"\"", "\"\""},
                                           {"a\rGO", "!control"},
                                           {"\"a\\rGO\"", "!control"},
                                           {"\xB0", "!UTF-8"},
                                           {"null", "!not text"},
                                           {"{}", "!not text"}};
    assert_all(&(struct point){.declared.type = NP_TEXT}, cases, NP_COUNT(cases));
}

static void text_has_at_most_255_bytes(void **state) {
    (void)state;
    const struct point note = {.declared = {.type = NP_TEXT}};
    char typed[257] = {0};
    memset(typed, 'a', 255);
    assert_int_equal(strlen(outcome(&note, typed)), 255 + strlen("\"\""));
    typed[255] = 'a';
    assert_non_null(strstr(outcome(&note, typed), "longer than 255 bytes"));
}

static void a_document_is_one_json_object(void **state) {
    (void)state;
    static const char *const cases[][2] = {{" {} ", "\"{}\""},
                                           {"[]", "!one JSON object"},
                                           {"{", "!one JSON object"},
                                           {"{} {}", "!one JSON object"}};
    assert_all(&(struct point){.declared.type = NP_DOCUMENT}, cases, NP_COUNT(cases));
}

static void a_rejected_value_is_echoed_as_valid_json(void **state) {
    (void)state;
    static const char *const cases[][2] = {{" 200.50", "200.50"},     {"1e999", "\"1e999\""},
                                           {"007", "\"007\""},        {"\"5\"", "\"5\""},
                                           {"a\"\xB0", "\"a\\\"°\""}, {"true", "true"}};
    for (size_t i = 0; i < NP_COUNT(cases); i++) {
        struct text json = {0};
        typed_to_json(cases[i][0], &json);
        assert_string_equal(json.chars, cases[i][1]);
        text_free(&json);
    }
}

static np_status never_written(np_device *device, const np_point *point, np_value value) {
    (void)device, (void)point, (void)value;
    return NP_INVALID;
}

static void limits_move_inwards_to_a_step(void **state) {
    (void)state;
    np_point point = {
        1, "target", .flags = NP_WRITE, .decimals = 1, .min = -32768 * 0.1, .max = 32767 * 0.1};
    struct schema *schema = schema_new();
    declaration_add_point(schema, &point);
    point = (np_point){2,          "preset",  .flags = NP_WRITE, .decimals = 1,
                       .min = -99, .max = 99, .step = 0.5,       .limited_by = "cap"};
    declaration_add_point(schema, &point);
    struct limit limits[] = {{"cap", -5.24, 60.49}, {"preset", -INFINITY, 70}};
    struct device_settings settings = {.name = "bath", .limits = limits, .limit_count = 2};
    struct text error = {0};
    assert_true(declaration_finish(schema, &(np_codec){.write = never_written}, &settings, &error));
    assert_non_null(strstr(outcome(&schema->points[0], "4000"), "-3276.8 to 3276.7"));
    assert_non_null(strstr(outcome(&schema->points[1], "60.3"), "-5.0 to 60.0"));
    assert_string_equal(outcome(&schema->points[1], "60.2"), "60.0");
    schema_release(schema);
}

static void an_escaped_backslash_begins_no_nul(void **state) {
    (void)state;
    const struct point note = {.declared = {.type = NP_TEXT}};
    assert_string_equal(outcome(&note, "\"\\\\u0000\""), "\"\\\\u0000\"");
    struct text members = {0};
    assert_false(json_members("{\"text\":\"\\\\\\u0000\"}", &members));
    assert_true(json_members("{\"text\":\"\\\\u0000\"}", &members));
    assert_string_equal(members.chars, "\"text\":\"\\\\u0000\"");
    text_free(&members);
}

static void words_that_home_automation_shows_are_taken(void **state) {
    (void)state;
    struct point ramp = {
        .declared = {.decimals = 1, .max = 999.9, .flags = NP_OFF_AT_MAX}, .max = 9999, .step = 1};
    assert_string_equal(outcome(&ramp, "None"), "999.9");
    ramp.max = 50;
    assert_non_null(strstr(outcome(&ramp, "none"), "out of range"));
    assert_non_null(strstr(outcome(&tenths, "none"), "not a number"));

    const struct point mode = {
        .declared = {.type = NP_CHOICE,
                     .options = (const char *const[]){"none", "eco", "boost", NULL},
                     .option_labels =
                         (const char *const[]){"No mode", "Boost", "Full power", NULL}}};
    static const char *const cases[][2] = {
        {"(none)", "\"none\""}, {"full POWER", "\"boost\""}, {"Boost", "\"boost\""}};
    assert_all(&mode, cases, NP_COUNT(cases));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_are_taken_as_people_type_them),
        cmocka_unit_test(doubtful_numbers_are_rejected),
        cmocka_unit_test(every_step_survives),
        cmocka_unit_test(coarse_steps_round_from_their_origin),
        cmocka_unit_test(words_ignore_case_and_nothing_else),
        cmocka_unit_test(text_cannot_carry_a_second_command),
        cmocka_unit_test(text_has_at_most_255_bytes),
        cmocka_unit_test(a_document_is_one_json_object),
        cmocka_unit_test(a_rejected_value_is_echoed_as_valid_json),
        cmocka_unit_test(limits_move_inwards_to_a_step),
        cmocka_unit_test(an_escaped_backslash_begins_no_nul),
        cmocka_unit_test(words_that_home_automation_shows_are_taken),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
