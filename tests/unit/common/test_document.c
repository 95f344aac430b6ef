#include "codecs/common/document.h"
#include "tests/unit/support/checks.h"

/* Reads whichever members a document has, and emits what it understood. */
static np_status copy_members(struct doc_value root, void *result) {
    struct doc_value value;
    int number = 0;
    NP_TRY(doc_object(root, DOC_WORDS("n", "x", "word", "at", "days", "date", "moment", "list")));
    if (doc_present(value = doc_member(root, "n"))) {
        NP_TRY(doc_integer(value, -5, 255, &number));
        doc_add_decimal(result, "n", number, 0);
    }
    if (doc_present(value = doc_member(root, "x"))) {
        NP_TRY(doc_integer(value, -1000, 1000, &number));
        doc_add_decimal(result, "x", number, 2);
    }
    if (doc_present(value = doc_member(root, "word"))) {
        NP_TRY(doc_word(value, DOC_WORDS("day", "night"), &number));
        doc_add_decimal(result, "word", number, 0);
    }
    if (doc_present(value = doc_member(root, "at"))) {
        NP_TRY(doc_time_of_day(value, &number));
        doc_add_time_of_day(result, "at", number);
    }
    if (doc_present(value = doc_member(root, "days"))) {
        unsigned mask = 0;
        NP_TRY(doc_days(value, &mask));
        doc_add_days(result, "days", mask);
    }
    if (doc_present(value = doc_member(root, "date"))) {
        struct date date;
        NP_TRY(doc_date(value, 2000, 2100, &date));
        doc_add_date(result, "date", date);
    }
    if (doc_present(value = doc_member(root, "moment"))) {
        int64_t unix_s = 0;
        NP_TRY(doc_moment(value, &unix_s));
        doc_add_moment(result, "moment", unix_s);
    }
    if (doc_present(value = doc_member(root, "list"))) {
        size_t count = 0;
        NP_TRY(doc_list(value, 1, 2, &count));
        return doc_boolean(doc_member(doc_item(value, count - 1), "on"), &(bool){false});
    }
    return NP_OK;
}

static np_status copy(np_device *device, const np_point *point, const char *json, unsigned step) {
    (void)point;
    (void)step;
    cJSON *understood = cJSON_CreateObject();
    np_status status = doc_parse(device, json, copy_members, understood);
    NP_TRY(doc_emit(device, understood));
    return status;
}

static void declare(np_device *device) {
    np_declare(device, &(np_point){.name = "copy", .type = NP_DOCUMENT, .flags = NP_READ}, 1);
}

static const np_codec codec = {
    .abi_version = NP_ABI_VERSION, .name = "copy", .declare = declare, .read_document = copy};

static void what_people_type_is_understood(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"{\"n\":2.0,\"x\":-7} \n", "{\"n\":2,\"x\":-0.07}"},
        {"{\"n\":2.55e2,\"x\":110}", "{\"n\":255,\"x\":1.10}"},
        {"{\"word\":\"Night\",\"at\":\"6:05\"}", "{\"word\":1,\"at\":\"06:05\"}"},
        {"{\"days\":[\"sun\",\"Mon\"]}", "{\"days\":[\"mon\",\"sun\"]}"},
        {"{\"date\":\"2000-02-29\"}", "{\"date\":\"2000-02-29\"}"},
        {"{\"moment\":\"2027-03-18\"}", "{\"moment\":\"2027-03-17T23:00:00.000Z\"}"},
        {"{\"moment\":\"2027-03-18 16:15\"}", "{\"moment\":\"2027-03-18T15:15:00.000Z\"}"},
        {"{\"moment\":\"2027-03-18T16:15:59.5Z\"}", "{\"moment\":\"2027-03-18T16:16:00.000Z\"}"},
        {"{\"moment\":\"2027-03-18T16:15-0330\"}", "{\"moment\":\"2027-03-18T19:45:00.000Z\"}"},
    };
    struct fake_host *host = fake_new(&codec, NULL);
    host->utc_offset_s = 3600;
    for (size_t i = 0; i < NP_COUNT(cases); i++) {
        assert_ok(host, fake_read_document(host, "copy", cases[i][0]));
        assert_string_equal(text_string(&host->document), cases[i][1]);
    }
    assert_finished(host);
}

static void all_else_is_rejected_by_its_path(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"{} x", "not valid JSON (at character 4)"},
        {"[]", "the document must be an object"},
        {"{\"N\":1}", "the document has the unknown key \"N\" (keys: n, x,"},
        {"{\"n\":1,\"n\":2}", "n is given twice"},
        {"{\"word\":\"day\\u0000x\"}", "NUL"},
        {"{\"n\":256}", "n must be a whole number from -5 to 255"},
        {"{\"n\":4294967297}", "n must be a whole number"},
        {"{\"n\":1e999}", "n must be a whole number"},
        {"{\"n\":1.5}", "n must be a whole number"},
        {"{\"n\":\"1\"}", "n must be a whole number"},
        {"{\"x\":1.005}", "x must be a whole number from -1000 to 1000"},
        {"{\"word\":\"noon\"}", "word must be one of day, night"},
        {"{\"at\":\"12:60\"}", "at must be a time"},
        {"{\"at\":\"12:00:30\"}", "at must be a time"},
        {"{\"at\":\"12:5\"}", "at must be a time"},
        {"{\"days\":\"mon\"}", "days must be a list"},
        {"{\"days\":[\"mon\",7]}", "days[1] must be one of mon, tue"},
        {"{\"days\":[\"mon\",\"mon\"]}", "days names mon twice"},
        {"{\"date\":\"2100-02-29\"}", "date must be a date that exists"},
        {"{\"date\":\"2027-13-01\"}", "date must be a date that exists"},
        {"{\"moment\":\"2027-03-18T16:15+1\"}", "moment must be a time"},
        {"{\"list\":[]}", "list must have at least 1 entries, not 0"},
        {"{\"list\":[{},{}]}", "list[1].on is missing: it must be true or false"},
    };
    struct fake_host *host = fake_new(&codec, NULL);
    for (size_t i = 0; i < NP_COUNT(cases); i++) {
        assert_fails(host, fake_read_document(host, "copy", cases[i][0]), NP_INVALID, cases[i][1]);
    }
    assert_finished(host);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_people_type_is_understood),
        cmocka_unit_test(all_else_is_rejected_by_its_path),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
