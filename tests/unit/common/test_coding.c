/* The number codings of the declared codecs, with words and exponents in every form. */
#include "codecs/common/coding_keys.h"
#include "core/numbers/decimal.h"
#include "tests/unit/support/checks.h"

static struct word_format word_format;
static const struct word_format *exponent_format;

struct subject {
    struct coding coding;
    np_point point;
};

static void configure(np_device *device, np_options *options) {
    struct subject *self = device->state;
    self->point.flags = NP_READ;
    coding_configure(device, options, word_format, exponent_format, &self->coding, &self->point);
}

static void declare(np_device *device) {
    (void)device;
}

static np_decimal number_of(const char *text) {
    np_decimal number = {0};
    assert_true(decimal_parse(text, strlen(text), &number));
    return number;
}

static void assert_number(np_decimal number, const char *expected) {
    char text[DECIMAL_TEXT_SIZE];
    decimal_format(number, text);
    assert_string_equal(text, expected);
}

static void values_and_words_become_each_other(void **state) {
    (void)state;
    static const np_codec codec = {.abi_version = NP_ABI_VERSION,
                                   .name = "coding",
                                   .state_size = sizeof(struct subject),
                                   .configure = configure,
                                   .declare = declare};
    static const struct word_format digits = {CODING_DECIMAL, 0};
    static const struct word_format byte = {CODING_UNSIGNED, 8};
    static const struct {
        struct word_format word;
        const struct word_format *exponent;
        const char *keys, *value, *word_text, *exponent_text;
    } cases[] = {
        {{CODING_DECIMAL, 0}, NULL, "'offset': -273.15", "-23.15", "250.00", "0"},
        {{CODING_DECIMAL, 0}, NULL, "'scale': 0.5", "-1.5", "-3", "0"},
        {{CODING_DECIMAL, 0}, NULL, "'signed': true, 'bits': 16", "-1", "65535", "0"},
        {{CODING_UNSIGNED, 16}, NULL, "'signed': true, 'scale': 0.01", "-23.15", "63221", "0"},
        {{CODING_UNSIGNED, 32}, NULL, "'float': true", "1.5", "1069547520", "0"},
        {{CODING_DECIMAL, 0},
         &digits,
         "'scale': 0.001, 'exponent': {'offset': -20}, 'decimals': 0",
         "1013",
         "1013",
         "23"},
        {{CODING_SIGNED, 16},
         &byte,
         "'exponent': {'bit': 4, 'bits': 4, 'scale': -1}, 'decimals': 1",
         "-1.2",
         "65524",
         "16"},
        {{CODING_UNSIGNED, 24},
         NULL,
         "'sign_bit': true, 'exponent': {'bit': 20, 'bits': 3, 'scale': -1, 'offset': 1},"
         " 'decimals': 1",
         "-100.0",
         "10486760",
         "0"},
    };
    for (size_t i = 0; i < NP_COUNT(cases); i++) {
        struct text keys = {0};
        text_printf(&keys, "{'name': 'x', %s}", cases[i].keys);
        word_format = cases[i].word;
        exponent_format = cases[i].exponent;
        struct fake_host *host = fake_new(&codec, keys.chars);
        assert_string_equal(text_string(&host->complaints), "");
        const struct subject *self = host->device.state;

        np_value value = {.kind = NP_IS_NUMBER, .number = number_of(cases[i].value)};
        /* The power of ten is the instrument's, as the last reading had it. */
        uint64_t expected_bits = (uint64_t)number_of(cases[i].word_text).units;
        struct coded coded = {
            .word = {(int64_t)(expected_bits & self->coding.conversion->exponent_mask), 0},
            .exponent_word = number_of(cases[i].exponent_text)};
        assert_true(coding_encode(&self->coding, &self->point, value, &coded));
        assert_number(coded.word, cases[i].word_text);
        assert_number(coded.exponent_word, cases[i].exponent_text);

        char numeral[CODING_NUMERAL_SIZE];
        value = coding_decode(&self->coding, &self->point, coded, numeral);
        assert_int_equal(value.kind, NP_IS_NUMBER);
        assert_number(value.number, cases[i].value);
        assert_finished(host);
        text_free(&keys);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(values_and_words_become_each_other)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
