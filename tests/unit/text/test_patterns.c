#include "codecs/text/match.h"
#include "tests/unit/text/declare.h"

#include <stdio.h>

struct example {
    const char *expect, *reply, *value;
};

/* Points of one type, each read from one reply. "null" is a reply that gives no value. */
static void check(const char *keys, const struct example *examples, size_t count) {
    for (const struct example *each = examples; each < examples + count; each++) {
        char point[256];
        char reply[128];
        snprintf(point, sizeof point, "{%s 'name': 'x', 'ask': 'X?', 'expect': '%s'}", keys,
                 each->expect);
        snprintf(reply, sizeof reply, "%s\r\n", each->reply);
        struct fake_host *host = instrument("", point);
        fake_expect(host, "X?\r\n", reply);
        fake_read(host, "x");
        if (strcmp(fake_value(host, "x"), each->value) != 0) {
            fail_msg("\"%s\" on \"%s\" gave %s, not %s", each->expect, each->reply,
                     fake_value(host, "x"), each->value);
        }
        assert_finished(host);
    }
}

static void numbers_keep_their_digits(void **state) {
    (void)state;
    static const struct example examples[] = {
        {"{value}", "21.50", "21.50"},
        {"{value}", "  -0021.5 \t", "-21.5"},
        {"{value}", "-   12.345", "-12.345"},
        {"{value}", "+.5", "0.5"},
        {"{value}", "+2.150000E+01", "21.50000"},
        {"{value}", "1.5e3", "1500"},
        {"{value}", "12E-3", "0.012"},
        {"{value}", "1E-30", "0.000000000000000000"},
        {"{value}E", "12E", "12"},
        {"{value:X}", "00fF", "255"},
        {"{value:+}", "+7", "7"},
        {"T={value}C", "T= 5C", "5"},
        {"{{{value}}}", "{5}", "5"},
        {"T = {value} °C", "T=5   °C", "5"},
    };
    check("", examples, NP_COUNT(examples));
}

static void what_is_not_a_number_is_null(void **state) {
    (void)state;
    static const struct example examples[] = {
        {"{value}", "---.--", "null"},
        {"{value}", ".", "null"},
        {"{value}", "-", "null"},
        {"{value}", "NaN", "null"},
        {"{value}", "12.5 C", "null"},
        {"{value}", "1 2", "null"},
        {"{value}", "1.2.5", "null"},
        {"{value}", "12,5", "null"},
        {"{value}",
         "\xb2"
         "1.5",
         "null"},
        {"{value}", "9.9E37", "null"},
        {"{value}", "99999999999999999999", "null"},
        {"{value}", "1E99999999999999999999", "null"},
        {"{value:X}", "FFFFFFFFFFFFFFFFF", "null"},
        {"{value:+}", "7", "null"},
        {"T={value}", "t=5", "null"},
        {"T{value:5}", "T23.5", "null"},
        {"{#} {value}", "1234", "null"},
    };
    check("", examples, NP_COUNT(examples));
}

static void fields_are_skipped(void **state) {
    (void)state;
    static const struct example examples[] = {
        {"{#},{value},{#}", "1.5,-2.5,3", "-2.5"},
        {"{?} {value} {?}", "NET 12.5 kg", "12.5"},
        {"{?};{value}", "a.b;7", "7"},
        {"{?} ; {value}", "ab;7", "7"},
        {"{*},{*},{value},{*}", ",x y,3,4,5", "3"},
        {"{*}RH={value}{*}", "T=20.1 RH=45.5 %", "45.5"},
        {"{*}{value}", "ch1 -12.5", "-12.5"},
        {"{*:2}{value:3}{*:2}", "0112345", "123"},
        {"{#} {*:1}{value:1}{*}", "5 0100", "1"},
        {"{#:3}{value:3}", "  1 23", "23"},
        {"S S {value:10} g", "S S     100.00 g", "100.00"},
        {"{*}{value} g", "1.2.5 g", "null"},
        {"{*} {value} g", "1.2.5 g", "null"},
        {"{*}{*}{value}", "--5", "null"},
    };
    check("", examples, NP_COUNT(examples));
}

static void words_and_choices_are_read(void **state) {
    (void)state;
    static const struct example choices[] = {
        {"{value}", "stable", "\"stable\""},
        {"M {value}", "M 10", "\"ten\""},
        {"{value}{*}", "10 x", "\"ten\""},
        {"{value:1}{*}", "10", "\"one\""},
        {"{value}{*}", "12", "null"},
        {"{*}{value}", "UNSTABLE", "null"},
        {"{value}", "2", "null"},
    };
    check("'choices': ['stable', {'name': 'one', 'value': '1'}, {'name': 'ten', 'value': '10'}],",
          choices, NP_COUNT(choices));
    static const struct example switches[] = {
        {"{value}", "1", "true"}, {"{value}", "0", "false"}, {"{value}", "2", "null"}};
    check("'type': 'bool',", switches, NP_COUNT(switches));
    static const struct example words[] = {{"{value},{*}", "ACME,7,1.0", "\"ACME\""},
                                           {"{value}", "two words", "null"}};
    check("'type': 'word',", words, NP_COUNT(words));
    static const struct example strings[] = {
        {"{#} {value}", "03  REMOTE START ", "\"REMOTE START\""}, {"{value}", "A\001B", "null"}};
    check("'type': 'string',", strings, NP_COUNT(strings));
}

static void numbers_are_converted(void **state) {
    (void)state;
    static const struct example scaled[] = {{"{value}", "-215", "-21.5"},
                                            {"{value}", "9999.0", "null"}};
    check("'scale': 0.1, 'no_value': [9999],", scaled, NP_COUNT(scaled));
    static const struct example rounded[] = {{"{value}", "-1.25", "-1.3"}, {"{value}", "2", "2"}};
    check("'decimals': 1,", rounded, NP_COUNT(rounded));
}

/* Backtracking would need some 10^80 steps to find that this line does not match. */
static void the_worst_pattern_ends(void **state) {
    (void)state;
    struct text source = {0};
    for (int i = 0; i < PATTERN_MAX_TOKENS / 2; i++) {
        text_append(&source, i + 1 < PATTERN_MAX_TOKENS / 2 ? "{*}a" : "{*}b");
    }
    struct token tokens[PATTERN_MAX_TOKENS];
    struct pattern pattern = {.source = source.chars, .tokens = tokens, .decimal_mark = '.'};
    assert_null(pattern_compile(&pattern, NULL));
    struct match match;
    char line[PATTERN_MAX_LINE + 1];
    memset(line, 'a', sizeof line);
    assert_false(match_line(&pattern, (struct slice){line, PATTERN_MAX_LINE}, &match));
    line[PATTERN_MAX_LINE - 1] = line[PATTERN_MAX_LINE] = 'b';
    assert_true(match_line(&pattern, (struct slice){line, PATTERN_MAX_LINE}, &match));
    assert_false(match_line(&pattern, (struct slice){line, sizeof line}, &match));
    text_free(&source);
}

static size_t draw(uint32_t *seed, size_t count) {
    *seed = *seed * 1664525U + 1013904223U;
    return (*seed >> 16U) % count;
}

/* A line that is put together from a pattern's parts matches it, and gives its value back. */
static void lines_made_from_a_pattern_match_it(void **state) {
    (void)state;
    static const char *const parts[][2] = {
        {"{#},", "-1.5e3,"}, {"{?} ", "a-1  "}, {"{*};", "x 2.5;"}, {"{*:3}", "1 ,"},
        {"T=", "T="},        {" |", "|"},       {"{#:4X}", "00fF"}, {"{{", "{"},
    };
    uint32_t seed = 1;
    for (int round = 0; round < 2000; round++) {
        struct text expect = {0};
        struct text reply = {0};
        char value[16];
        snprintf(value, sizeof value, "%s%zu.%02zu", round % 2 ? "-" : "", 1 + draw(&seed, 9999),
                 draw(&seed, 100));
        size_t place = draw(&seed, 5);
        for (size_t i = 0; i < 5; i++) {
            const char *const *part = parts[draw(&seed, NP_COUNT(parts))];
            text_append(&expect, i == place ? "<{value}>" : part[0]);
            text_printf(&reply, i == place ? "<%s>" : "%s", i == place ? value : part[1]);
        }
        check("", &(struct example){expect.chars, reply.chars, value}, 1);
        text_free(&expect);
        text_free(&reply);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_keep_their_digits),
        cmocka_unit_test(what_is_not_a_number_is_null),
        cmocka_unit_test(fields_are_skipped),
        cmocka_unit_test(words_and_choices_are_read),
        cmocka_unit_test(numbers_are_converted),
        cmocka_unit_test(the_worst_pattern_ends),
        cmocka_unit_test(lines_made_from_a_pattern_match_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
