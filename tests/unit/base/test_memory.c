#include "core/base/memory.h"
#include "tests/unit/support/checks.h"

#include <stdalign.h>
#include <string.h>

static void pieces_of_an_arena_are_zeroed_aligned_and_apart(void **state) {
    (void)state;
    enum { PIECES = 300 };
    struct arena arena = {0};
    uint8_t *pieces[PIECES];
    size_t sizes[PIECES];
    for (size_t i = 0; i < PIECES; i++) {
        sizes[i] = i * 37 % (i % 5 == 0 ? 2000 : 70);
        pieces[i] = arena_alloc(&arena, sizes[i]);
        assert_int_equal((uintptr_t)pieces[i] % alignof(max_align_t), 0);
        for (size_t at = 0; at < sizes[i]; at++) {
            assert_int_equal(pieces[i][at], 0);
        }
        memset(pieces[i], (uint8_t)(i | 1U), sizes[i]);
        assert_string_equal(arena_strdup(&arena, "ab"), "ab");
    }
    for (size_t i = 0; i < PIECES; i++) {
        for (size_t at = 0; at < sizes[i]; at++) {
            assert_int_equal(pieces[i][at], (uint8_t)(i | 1U));
        }
    }
    arena_free(&arena);
}

static void a_large_piece_does_not_waste_the_room_before_it(void **state) {
    (void)state;
    struct arena arena = {0};
    const char *first = arena_strdup(&arena, "one");
    arena_alloc(&arena, 5000);
    assert_ptr_equal(arena_strdup(&arena, "two"), first + sizeof "one");
    arena_free(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pieces_of_an_arena_are_zeroed_aligned_and_apart),
        cmocka_unit_test(a_large_piece_does_not_waste_the_room_before_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
